"""From a pattern in one panel to a factor that can be told: named, measured and checked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Bools, Floats, ratio
from hicoab_core.factors import describing
from hicoab_core.factors.conditions import Condition, Shape, levelled
from hicoab_core.factors.factor import End, Factor, FactorLoadings, Leaning, held_out
from hicoab_core.factors.panels import TWO_YEARS, SharePanel
from hicoab_core.factors.product_sets import ProductSet, union
from hicoab_core.factors.search import Hit, LogMultiples, Search
from hicoab_core.sales.history import SalesHistory

_MOST_CONDITIONS, _MOST_PER_CONDITION = 4, 5
# Smaller effects are not worth a manager's time: on a share, and as a part of all sales.
LEAST_EFFECT, _LEAST_MONEY = 0.07, 0.001
# Single products drift, so a season that was seen only once must swing their share by this much.
_BEYOND_DRIFT = 0.3
# A factor of Θ̂ is put in words only where it gives this part of the effect that the sales show.
_LEAST_MODELLED = 0.15
# Below this fit, the products that are named say little of a factor of Θ̂.
_LEAST_PRODUCT_FIT = 0.2
# A fall leads the sentence only where it is this many times the rise, as a rise reads better.
_STARKER = 1.5
# The part of the products' variation that a condition must explain, and a list of locations.
_LEAST_FIT, _LEAST_LISTED_FIT = 0.1, 0.5


@dataclass(frozen=True, eq=False)
class PanelReader:
    """Puts one panel's patterns into words, and checks each against the sales.

    `traded` marks the periods with sales, and `alpha` is the chance allowed of a false factor.
    """

    history: SalesHistory
    panel: SharePanel
    sets: tuple[ProductSet, ...]
    traded: Bools
    alpha: float

    def searched(self) -> Iterator[Factor]:
        """Yield what a search finds: the clearest condition, then each given those before it."""
        logs = self._plain
        conditions, among = list(self.panel.conditions), len(self.panel.conditions)
        unnamed = np.ones(len(self.history.products), dtype=bool)
        while conditions and among - len(conditions) < _MOST_CONDITIONS:
            hit = Search(logs, self.sets).strongest(conditions, among, self.alpha)
            if hit is None or hit.condition is None or hit.shape is None:
                break
            for factor in self._following(hit.condition, hit, logs):
                unnamed &= ~np.any([leaning.members for leaning in factor.leanings], axis=0)
                yield factor
            conditions.remove(hit.condition)
            logs = logs.given(hit.shape.basis).given(hit.condition.shapes[0].basis)
        if self.panel.axis == "place" and len(self.history.locations) > 1:
            logs = logs.among(unnamed)
            yield from self._following(
                self._each_location, self._hit(logs, self._each_location), logs
            )

    def worded(self, loadings: FactorLoadings, earlier: Sequence[Factor]) -> Factor | None:
        """Return a factor of Θ̂ in words, or None where the sales bear out no wording of it.

        Each condition that resembles the loadings is tried in turn, with the products that best
        fit it. It must pass the tests of the search, given the `earlier` factors' conditions.
        """
        scores = loadings.levels[self.panel.levels]
        weights = self._plain.weights @ loadings.products**2
        for condition, shape in self._candidates(scores, weights):
            logs = self._plain
            for other in earlier:
                if other.condition.kind != "location" and other.condition is not condition:
                    logs = logs.given(other.shape.basis).given(other.condition.shapes[0].basis)
            profile = describing.Profile.of_loadings(logs, scores, weights, shape)
            factor, _ = self._told(condition, shape, profile, logs)
            if factor is None or factor.product_fit < _LEAST_PRODUCT_FIT:
                continue
            if not self._is_modelled(lead := factor.leanings[0], loadings):
                continue
            if self._hit(logs, condition, within=lead.members):
                return replace(factor, loadings=loadings.signed(scores @ lead.at.rows))
        return None

    def _is_modelled(self, lead: Leaning, loadings: FactorLoadings) -> bool:
        """Whether the loadings say what the words do, and with enough of the measured effect."""
        panel = self.panel
        scores, sales = loadings.levels[panel.levels], panel.usual @ lead.members
        at, against = (np.average(scores, weights=sales * e.rows) for e in (lead.at, lead.against))
        products = np.average(loadings.products, weights=panel.product_shares * lead.members)
        measured = np.log((lead.multiple + 0.01) / (lead.contrast + 0.01))
        return bool(products * (at - against) / measured >= _LEAST_MODELLED)

    def _candidates(self, scores: Floats, weights: Floats) -> list[tuple[Condition, Shape]]:
        """Return the condition that best explains the rows' `scores`, then a list of locations."""
        shapes = [(each, shape) for each in self.panel.conditions for shape in each.shapes]
        shapes.sort(key=lambda pair: pair[1].log_p_value(scores, weights))
        if self.panel.axis != "place":
            return shapes[:1]
        return [*shapes[:1], (self._each_location, self._each_location.shapes[0])]

    def _hit(
        self, logs: LogMultiples, condition: Condition, within: Bools | None = None
    ) -> Hit | None:
        """Return the products that most clearly follow one condition, if any do."""
        search = Search(logs, self.sets, within)
        if condition.kind == "location":
            return search.most_together(self.alpha / 2)
        return search.strongest([condition], len(self.panel.conditions), self.alpha)

    @cached_property
    def _plain(self) -> LogMultiples:
        return LogMultiples.of(self.panel)

    @cached_property
    def _each_location(self) -> Condition:
        names = self.history.location_names
        return Condition("location", "location", (levelled(np.arange(len(names)), names),))

    def _following(
        self, condition: Condition, hit: Hit | None, logs: LogMultiples
    ) -> Iterator[Factor]:
        """Yield each factor of one condition, from `hit` on. A product is in one at most."""
        told: list[describing.Profile] = []
        for _ in range(1 if condition.kind.endswith("amount") else _MOST_PER_CONDITION):
            if hit is None:
                return
            shape, spent = hit.shape or condition.shapes[0], hit.members
            profile = describing.Profile.of(logs, hit.members, shape)
            if all(profile.likeness(other.values) < describing.SAME_PATTERN for other in told):
                told.append(profile)
                factor, named = self._told(condition, shape, profile, logs)
                if factor:
                    spent = spent | union(named)
                    yield factor
            logs = logs.among(~spent)
            hit = self._hit(logs, condition)

    def _told(
        self, condition: Condition, shape: Shape, profile: describing.Profile, logs: LogMultiples
    ) -> tuple[Factor | None, tuple[ProductSet, ...]]:
        """Return the factor that a profile makes, if any, and all the sets that follow it."""
        sales = self.panel.sold.sum(axis=0)
        named = describing.Describer(logs, profile, shape, sales).describe(self.sets)
        if named is None:
            return None, ()
        return self._factor(condition, shape, profile, named), named.lead + named.other

    def _factor(
        self,
        condition: Condition,
        shape: Shape,
        profile: describing.Profile,
        named: describing.Explanation,
    ) -> Factor | None:
        """Return the factor that these names make, measured on the sales. None if it is slight."""
        up, down = profile.ends(cyclic=condition.kind == "season")
        if not named.leads_upward:
            up, down = down, up
        up_end, down_end = describing.named_ends(condition, shape, up, down)
        lead = self._ahead(named.lead, up_end, down_end)
        other = self._ahead(named.other, down_end, up_end)
        if not lead:
            return None
        first = self._leaning(lead, up_end, down_end)
        # Where products differ far more at the end that shuns them, that is the story.
        shunned = self._leaning(lead, down_end, up_end)
        starker = 1 - shunned.multiple > _STARKER * (first.multiple - 1) and len(down) <= len(up)
        if not up_end.labels or (down_end.labels and starker and not other):
            first = shunned
        if not (first.at.labels and self._notable(first, rises=first is not shunned)):
            return None
        leanings = [first]
        if other:
            ends = (down_end, up_end) if down_end.labels else (up_end, down_end)
            second = self._leaning(other, *ends)
            leanings += [second] if self._notable(second, rises=bool(down_end.labels)) else []
        side = first.at.rows + 2 * first.against.rows
        basis = np.eye(3)[side] if condition.kind == "location" else profile.values[:, None]
        fit = describing.explained(self._plain, first.members, basis)
        if fit < (_LEAST_LISTED_FIT if condition.kind == "location" else _LEAST_FIT):
            return None
        evidence = held_out(self.panel, leanings, side)
        loadings = _measured_loadings(self.panel, first)
        return Factor(
            self.panel, condition, shape, tuple(leanings), fit, named.fit, evidence, loadings
        )

    def _ahead(self, sets: tuple[ProductSet, ...], at: End, against: End) -> tuple[ProductSet, ...]:
        """Return the sets that plainly do better `at` one end, as the sales stand."""
        alone = (self._leaning((each,), at, against) for each in sets)
        return tuple(one.sets[0] for one in alone if one.multiple - one.contrast >= LEAST_EFFECT)

    def _leaning(self, sets: tuple[ProductSet, ...], at: End, against: End) -> Leaning:
        sold, usual = self.panel.sold @ union(sets), self.panel.usual @ union(sets)
        ends = np.array([at.rows, against.rows])
        multiple, contrast = ratio(ends @ sold, ends @ usual, np.nan).tolist()
        gain = float((sold - usual) @ at.rows)
        applies = np.append(at.rows, False)[self.panel.row_of].any(axis=1) & self.traded
        worth = gain / max(int(applies.sum()), 1)
        return Leaning(sets, at, multiple, against, contrast, gain / self.traded.sum(), worth)

    def _notable(self, leaning: Leaning, rises: bool) -> bool:
        """Whether a leaning is large enough to tell, and shows in a spreadsheet's shares too."""
        sign, panel = 1 if rises else -1, self.panel
        plain = leaning.at.rows @ (panel.sold - panel.unpriced) @ leaning.members
        large = abs(leaning.money) * self.traded.sum() >= _LEAST_MONEY * panel.sold.sum()
        once = panel.axis == "season" and len(panel.usual) < TWO_YEARS
        if once and leaning.sets[0].form == "product":
            large &= abs(leaning.multiple - leaning.contrast) >= _BEYOND_DRIFT
        return bool(large and sign * plain > 0 and sign * (leaning.multiple - 1) >= LEAST_EFFECT)


def _measured_loadings(panel: SharePanel, lead: Leaning) -> FactorLoadings:
    """Return how the leading products sell at each level, and each product's slope on that."""
    multiples = np.nan_to_num(panel.multiples(lead.members, panel.levels), nan=1.0)
    levels = np.log(np.resize(multiples, panel.level_count).clip(0.05))
    levels -= panel.level_shares @ levels
    levels /= np.sqrt(panel.level_shares @ levels**2) + 1e-12
    by_row = levels[panel.levels]
    products = by_row @ (panel.usual * panel.log_multiples) / (by_row**2 @ panel.usual + 1e-12)
    return FactorLoadings(products, levels).signed(by_row @ lead.at.rows)
