"""The factors that a manager is told, and the search of history that needs no fit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.factors import panels
from hicoab_core.factors.baseline import fit_baseline
from hicoab_core.factors.factor import Factor, Untold
from hicoab_core.factors.headings import place_noun
from hicoab_core.factors.product_sets import ProductSet, product_sets
from hicoab_core.factors.spec import FactorInputs
from hicoab_core.factors.store_responses import StoreResponse
from hicoab_core.factors.telling import PanelReader
from hicoab_core.sales.history import Offers, SalesHistory

# The chance of a false factor in a search of each axis. Places are searched by attribute and then
# one by one, and occasions share theirs.
ALPHA = {"place": 0.015, "season": 0.005, "occasion": 0.005}
MOST_FACTORS, _MOST_UNCONFIRMED = 9, 2


@dataclass(frozen=True, eq=False)
class Factors:
    """A study's factors, with the sums of sales that they were measured on.

    Attributes
    ----------
    found
        The tastes on show, from the most money moved.
    searched
        The tastes that a search of history finds with no fit. Store groups are cut along these,
        so that a plan's groups stay the same whatever is fitted.
    traded
        Shape (periods, locations): whether there were sales.
    noun
        The file's word for a location.
    responses
        Where shoppers answer more to a price cut or a promotion, from the most money moved.
    untold
        The leading factors of Θ̂ for which the sales bear out no wording, strongest first.
    """

    history: SalesHistory
    found: tuple[Factor, ...]
    searched: tuple[Factor, ...]
    places: panels.SharePanel
    months: panels.SharePanel
    occasions: tuple[panels.SharePanel, ...]
    sets: tuple[ProductSet, ...]
    traded: Bools
    noun: str
    responses: tuple[StoreResponse, ...] = ()
    untold: tuple[Untold, ...] = ()

    @property
    def steady(self) -> tuple[Factor, ...]:
        return tuple(factor for factor in self.found if factor.steady)

    @property
    def told(self) -> list[Factor | StoreResponse]:
        """The tastes and the responses together, from the most money moved."""
        both: list[Factor | StoreResponse] = [*self.found, *self.responses]
        return sorted(both, key=lambda factor: -factor.money)

    @property
    def reliable(self) -> list[Factor | StoreResponse]:
        """The steady tastes and responses. Every page and report counts these as the factors."""
        return [factor for factor in self.told if factor.steady]

    @property
    def theta_misses_all(self) -> bool:
        """Whether the sales have steady tastes and none of them is a factor of Θ̂."""
        return bool(self.steady) and all(factor.source == "history" for factor in self.found)

    @property
    def unconfirmed(self) -> tuple[Untold, ...]:
        """What Θ̂ holds instead, where it misses every taste. The user should see that it does."""
        return self.untold[:_MOST_UNCONFIRMED] if self.theta_misses_all else ()

    @property
    def periods(self) -> int:
        return max(int(self.traded.any(axis=1).sum()), 1)

    def readers(self) -> Iterator[PanelReader]:
        """Yield a reader for each panel that has something to compare."""
        open_periods = self.traded.sum(axis=1) > 0
        for panel in (self.places, self.months, *self.occasions):
            if panel.sold.any() and (panel.conditions or panel is self.places):
                alpha = ALPHA[panel.axis] / (len(self.occasions) if panel.axis == "occasion" else 1)
                yield PanelReader(self.history, panel, self.sets, open_periods, alpha)


def search_history(history: SalesHistory, offers: Offers, inputs: FactorInputs) -> Factors:
    """Return the factors that the sales show by themselves, with no fit."""
    base = fit_baseline(history, offers)
    places, months = panels.place_panel(history, base), panels.month_panel(history, base)
    occasions = tuple(panels.occasion_panels(history, base, inputs.occasions))
    sets = product_sets(history, base.usual_price, places.sold.sum(axis=0), inputs.words)
    traded = np.zeros((history.period_count, len(history.locations)), dtype=bool)
    traded[base.period, base.location] = True
    noun = place_noun(inputs.roles)
    sums = Factors(history, (), (), places, months, occasions, sets, traded, noun)
    found = largest(factor for reader in sums.readers() for factor in reader.searched())
    return replace(sums, found=found, searched=found)


def largest(factors: Iterable[Factor]) -> tuple[Factor, ...]:
    """Return at most `MOST_FACTORS`, from the most money moved. Unsteady ones are cut first."""
    kept = sorted(factors, key=lambda factor: (not factor.steady, -factor.money))[:MOST_FACTORS]
    return tuple(sorted(kept, key=lambda factor: -factor.money))
