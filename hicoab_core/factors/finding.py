"""The factors that a manager is told: which products sell more where, or when, and for how much."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.factors.baseline import fit_baseline
from hicoab_core.factors.conditions import Condition, Shape, levelled
from hicoab_core.factors.describing import (
    MOST_LABELS,
    SAME_PATTERN,
    Describer,
    Explanation,
    Profile,
    explained,
    union,
)
from hicoab_core.factors.factor import End, Factor, Leaning, held_out
from hicoab_core.factors.headings import place_noun
from hicoab_core.factors.panels import (
    TWO_YEARS,
    SharePanel,
    month_panel,
    occasion_panels,
    place_panel,
    ratio,
)
from hicoab_core.factors.product_sets import ProductSet, product_sets
from hicoab_core.factors.search import Hit, Lifts, Search
from hicoab_core.factors.spec import FactorInputs
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers

# The chance of a false factor in a search of each axis. Places are searched by attribute and then
# one by one, and occasions share theirs.
ALPHA = {"place": 0.015, "season": 0.005, "occasion": 0.005}
MOST_FACTORS = 9
_MOST_CONDITIONS, _MOST_PER_CONDITION = 4, 5
# Smaller effects are not worth a manager's time: on a share, and as a part of all sales.
LEAST_LIFT, _LEAST_MONEY = 0.07, 0.001
# Single products drift, so a season that was seen only once must swing their share by this much.
_BEYOND_DRIFT = 0.3
# The part of the products' variation that a condition must explain, and a list of locations.
_LEAST_FIT, _LEAST_LISTED_FIT = 0.1, 0.5


@dataclass(frozen=True, eq=False)
class Factors:
    """`found` runs from the most money moved. `traded` is by period and location, and `noun` is
    the file's word for a location.
    """

    history: SalesHistory
    found: tuple[Factor, ...]
    places: SharePanel
    months: SharePanel
    occasions: tuple[SharePanel, ...]
    sets: tuple[ProductSet, ...]
    usual_price: Floats
    traded: Bools
    noun: str

    @property
    def steady(self) -> tuple[Factor, ...]:
        return tuple(factor for factor in self.found if factor.steady)

    @property
    def periods(self) -> int:
        return max(int(self.traded.any(axis=1).sum()), 1)


def find_factors(history: SalesHistory, offers: Offers, inputs: FactorInputs) -> Factors:
    """Measured on the sales themselves, so the answer is the same whichever method is fitted."""
    base = fit_baseline(history, offers)
    places, months = place_panel(history, base), month_panel(history, base)
    occasions = tuple(occasion_panels(history, base, inputs.occasions))
    sets = product_sets(history, base.usual_price, places.sold.sum(axis=0), inputs.words)
    traded = np.zeros((history.period_count, len(history.locations)), dtype=bool)
    traded[base.period, base.location] = True
    found: list[Factor] = []
    for panel in (places, months, *occasions):
        if panel.sold.any() and (panel.conditions or panel is places):
            alpha = ALPHA[panel.axis] / (len(occasions) if panel.axis == "occasion" else 1)
            found += _PanelReader(history, panel, sets, traded.sum(axis=1) > 0, alpha).factors()
    found.sort(key=lambda factor: (not factor.steady, -factor.money))
    found = sorted(found[:MOST_FACTORS], key=lambda factor: -factor.money)
    noun = place_noun(inputs.roles)
    return Factors(
        history, tuple(found), places, months, occasions, sets, base.usual_price, traded, noun
    )


@dataclass(frozen=True, eq=False)
class _PanelReader:
    history: SalesHistory
    panel: SharePanel
    sets: tuple[ProductSet, ...]
    traded: Bools
    alpha: float

    def factors(self) -> Iterator[Factor]:
        """The clearest condition first, then each next one given those before it."""
        lifts = plain = Lifts.of(self.panel)
        conditions, among = list(self.panel.conditions), len(self.panel.conditions)
        unnamed = np.ones(len(self.history.products), dtype=bool)
        while conditions and among - len(conditions) < _MOST_CONDITIONS:
            hit = Search(lifts, self.sets).strongest(conditions, among, self.alpha)
            if hit is None or hit.condition is None or hit.shape is None:
                break
            for factor in self._following(hit.condition, hit, lifts, plain):
                unnamed &= ~np.any([leaning.members for leaning in factor.leanings], axis=0)
                yield factor
            conditions.remove(hit.condition)
            lifts = lifts.given(hit.shape.basis).given(hit.condition.shapes[0].basis)
        if self.panel.axis == "place" and len(self.history.locations) > 1:
            names = self.history.location_names
            each = Condition("location", "location", (levelled(np.arange(len(names)), names),))
            lifts = lifts.among(unnamed)
            hit = Search(lifts, self.sets).most_together(self.alpha / 2)
            yield from self._following(each, hit, lifts, plain)

    def _following(
        self, condition: Condition, hit: Hit | None, lifts: Lifts, plain: Lifts
    ) -> Iterator[Factor]:
        """Each pattern over one condition. A product takes part in one at most."""
        told: list[Profile] = []
        for _ in range(1 if condition.kind.endswith("amount") else _MOST_PER_CONDITION):
            if hit is None:
                return
            shape, spent = hit.shape or condition.shapes[0], hit.members
            profile = Profile.of(lifts, hit.members, shape)
            if all(profile.likeness(other.values) < SAME_PATTERN for other in told):
                told.append(profile)
                sales = self.panel.sold.sum(axis=0)
                described = Describer(lifts, profile, shape, sales).describe(self.sets)
                if described and (
                    factor := self._taste(condition, shape, profile, described, plain)
                ):
                    spent = spent | union(described.rising + described.falling)
                    yield factor
            lifts = lifts.among(~spent)
            search = Search(lifts, self.sets)
            if condition.kind == "location":
                hit = search.most_together(self.alpha / 2)
            else:
                hit = search.strongest([condition], len(self.panel.conditions), self.alpha)

    def _taste(
        self, condition: Condition, shape: Shape, profile: Profile, named: Explanation, plain: Lifts
    ) -> Factor | None:
        lead, other = named.rising, named.falling
        up, down = profile.ends(cyclic=condition.kind == "season")
        if not named.leads_upward:
            lead, other, up, down = other, lead, down, up
        up_end, down_end = _ends(condition, shape, up, down)
        lead, other = self._ahead(lead, up_end, down_end), self._ahead(other, down_end, up_end)
        if not lead:
            return None
        first = self._leaning(lead, up_end, down_end)
        # Where products differ far more at the end that shuns them, that is the story.
        shunned = self._leaning(lead, down_end, up_end)
        starker = 1 - shunned.multiple > 1.5 * (first.multiple - 1) and len(down) <= len(up)
        if not up_end.labels or (down_end.labels and starker and not other):
            first = shunned
        if not (first.at.labels and self._notable(first, rises=first is not shunned)):
            return None
        leanings = [first]
        if other:
            ends = (down_end, up_end) if down_end.labels else (up_end, down_end)
            second = self._leaning(other, *ends)
            leanings += [second] * self._notable(second, rises=bool(down_end.labels))
        side = first.at.rows + 2 * first.against.rows
        basis = np.eye(3)[side] if condition.kind == "location" else profile.values[:, None]
        fit = explained(plain, first.members, basis)
        if fit < (_LEAST_LISTED_FIT if condition.kind == "location" else _LEAST_FIT):
            return None
        evidence = held_out(self.panel, leanings, side)
        return Factor(self.panel, condition, shape, tuple(leanings), fit, named.fit, evidence)

    def _ahead(self, sets: tuple[ProductSet, ...], at: End, against: End) -> tuple[ProductSet, ...]:
        """The search allows for earlier conditions, but each name must be true as it stands."""
        alone = (self._leaning((each,), at, against) for each in sets)
        return tuple(one.sets[0] for one in alone if one.multiple - one.contrast >= LEAST_LIFT)

    def _leaning(self, sets: tuple[ProductSet, ...], at: End, against: End) -> Leaning:
        sold, usual = self.panel.sold @ union(sets), self.panel.usual @ union(sets)
        multiple, contrast = (float(ratio(sold @ e.rows, usual @ e.rows)) for e in (at, against))
        gain = float((sold - usual) @ at.rows)
        applies = np.append(at.rows, False)[self.panel.row_of].any(axis=1) & self.traded
        worth = gain / max(int(applies.sum()), 1)
        return Leaning(sets, at, multiple, against, contrast, gain / self.traded.sum(), worth)

    def _notable(self, leaning: Leaning, rises: bool) -> bool:
        """It must also show in plain shares of sales, so that no spreadsheet contradicts it."""
        sign, panel = 1 if rises else -1, self.panel
        plain = leaning.at.rows @ (panel.sold - panel.unpriced) @ leaning.members
        large = abs(leaning.money) * self.traded.sum() >= _LEAST_MONEY * panel.sold.sum()
        once = panel.axis == "season" and len(panel.usual) < TWO_YEARS
        if once and leaning.sets[0].form == "product":
            large &= abs(leaning.multiple - leaning.contrast) >= _BEYOND_DRIFT
        return bool(large and sign * plain > 0 and sign * (leaning.multiple - 1) >= LEAST_LIFT)


def _ends(condition: Condition, shape: Shape, up: list[int], down: list[int]) -> tuple[End, End]:
    """An end that holds most levels, or too many to say, is only "the rest"."""
    if condition.kind.endswith("amount"):
        up, down = ([at for at in end if at != 1] for end in (up, down))
    ends = [
        End(np.isin(shape.level, end), tuple(filter(None, (shape.labels[at] for at in end))))
        for end in (up, down)
    ]
    wide = int(len(up) <= len(down))
    size, levels = len((up, down)[wide]), len(np.unique(shape.level[shape.level >= 0]))
    many = size > MOST_LABELS and condition.kind in ("location kind", "kind")
    if (many or size > max(levels / 2, 1)) and ends[1 - wide].labels:
        ends[wide] = End(~ends[1 - wide].rows & (shape.level >= 0), ())
    return ends[0], ends[1]
