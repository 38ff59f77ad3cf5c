"""Reading a test's decisions together: what rivals won, what each is worth, and what to keep."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
from scipy import special, stats

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand.priors import Normal
from hicoab_core.sales.history import Offers, SalesHistory
from hicoab_core.shop_tests.adjustment import Adjustment
from hicoab_core.shop_tests.assignment import redealt
from hicoab_core.shop_tests.inference import ALPHA, Comparison, LiftInterval
from hicoab_core.shop_tests.panels import category_numbers, footfall, panel, usual_sales
from hicoab_core.shop_tests.record import Conclusion, Readout, ShopTest, ShopTestLayout

# Before a test: the share of a change in a product's units that the rest of its category makes up.
# Real chains show 4 to 37%, and products that are bought together make it negative.
DIVERSION = Normal(0.3, 0.3)
# The correlation between the errors of a decision's lifts in units and in money.
_CORRELATION = 0.9
# However sure the others are, no decision is ruled on with more than this chance of being wrong.
_MOST_DOUBT = 0.2


def rows_of(layout: ShopTestLayout, decision: ShopTest) -> Ints:
    """Return the rows of a test's `layout` that a decision's own rows are."""
    at = pd.Index(layout.locations).get_indexer(list(decision.layout.locations))
    return pd.unique(layout.row_of_location[at])


def centred_arms(layout: ShopTestLayout, decision: ShopTest) -> Floats:
    """Return ±½ by arm, and 0 where the decision does not apply, shape (rows, blocks)."""
    arms = np.zeros((layout.rows, layout.timetable.blocks))
    arms[rows_of(layout, decision)] = decision.assignments[0] - 0.5
    return arms


class Pool:
    """The decisions of a test, each read alone. Arrays are by decision."""

    def __init__(
        self,
        history: SalesHistory,
        offers: Offers,
        measures: dict[str, Floats],
        shop_test: ShopTest,
        parts: list[ShopTest],
    ) -> None:
        self._history, self._offers, self._test, self._parts = history, offers, shop_test, parts
        self._readouts = [part.readout for part in parts if part.readout]
        shelves, first = shop_test.shelves, shop_test.first_period(history)
        self._span = range(first, first + shop_test.periods)
        category = category_numbers(history, shelves)
        own = np.array([np.isin(shelves.products, part.layout.measured) for part in parts])
        self._rivals = np.array([np.isin(category, category[products]) for products in own])
        places = np.array([part.included().any(axis=1) for part in parts])
        self._own, self._others = {}, {}
        for name, values in measures.items():
            usual = places @ usual_sales(history, offers, values, shelves, first)
            self._own[name] = (usual * own).sum(axis=1)
            self._others[name] = (usual * (self._rivals & ~own)).sum(axis=1)
        self._category_units = self._own["units"] + self._others["units"] + 1e-9
        divided = (footfall(history, offers, part.layout, self._span) for part in parts)
        self._overstated = np.array([overstated for _, overstated in divided])
        self._reach = special.ndtri((1 + self._readouts[0].confidence) / 2)

    def read(self, whole: Readout) -> Readout:
        """Return the `whole` test's read-out with each decision's, and an outcome from theirs."""
        lift, error = self._lifts("units")
        run = np.array([each.outcome != "not run" for each in self._readouts])
        diversion = self._diversion(np.nan_to_num(lift))
        moved = lift / (1 + np.clip(diversion.mean, 0, 1) * self._overstated)
        lifts = [dict(each.lifts) for each in self._readouts]
        for name in self._own.keys() - {"units"}:
            seen, noise, doubt = self._worth(name, lift - moved, diversion)
            worth, spread = _shrunk(seen, np.where(run, noise, np.inf))
            spread = np.hypot(spread, doubt)
            for each, *belief in zip(lifts, worth, spread, strict=True):
                each[name] = _interval(Normal(*belief), whole.confidence)
            if name == whole.measure:
                alone = seen / np.hypot(noise, doubt)
                sign = _signs(alone[run], worth / spread, whole.confidence)
        outcomes = np.select([~run, sign > 0, sign < 0], ["not run", "worked", "failed"], "unclear")
        decisions = tuple(map(self._decision, range(len(run)), lifts, moved, outcomes.tolist()))
        # Until the end, the test as a whole has failed only if every decision has.
        order: list[Conclusion] = ["failed", "unclear"] if whole.complete else ["unclear", "failed"]
        return replace(
            whole,
            outcome=next(each for each in ("worked", *order, "not run") if each in outcomes),
            earned=float(np.nansum([each.earned for each in decisions])),
            decisions=decisions,
            elasticity=self._elasticity(moved, np.where(run, error, np.inf)),
            diversion=_interval(diversion),
        )

    def _decision(
        self, at: int, lifts: dict[str, LiftInterval], moved: float, outcome: Conclusion
    ) -> Readout:
        """Return one decision's read-out. Its interval in units allows for any diversion at all."""
        readout, part, units = self._readouts[at], self._parts[at], lifts["units"]
        ends = np.outer([units.low, units.high], [1, 1 / (1 + self._overstated[at])])
        lifts["units"] = LiftInterval(float(moved), max(float(ends.min()), -1.0), float(ends.max()))
        share = part.layout.timetable.counted.mean() if part.by_step else 1.0
        usual = float(abs(self._own[readout.measure][at]) * share)
        worth = LiftInterval(*(usual * each for each in astuple(lifts[readout.measure])))
        earned = worth.estimate * readout.periods / 2 if outcome != "not run" else np.nan
        return replace(readout, lifts=lifts, outcome=outcome, earned=earned, worth=worth)

    def _lifts(self, name: str) -> tuple[Floats, Floats]:
        """Return the decisions' own lifts in a measure, and their standard errors."""
        lifts = [each.lifts[name] for each in self._readouts]
        errors = np.array([lift.half_width for lift in lifts]) / self._reach
        return np.array([lift.estimate for lift in lifts]), errors

    def _worth(self, name: str, excess: Floats, diversion: Normal) -> tuple[Floats, ...]:
        """Return the lifts in a measure with what rivals won, their errors, and the diversion's.

        The fewer rivals are left beside a decision's products, the less they can take up. `excess`
        is how far each lift was overstated by being measured against them.
        """
        (lift, error), (units, units_error) = self._lifts(name), self._lifts("units")
        gain = self._others[name] / self._category_units * self._own["units"]
        gain /= np.abs(self._own[name]) + 1e-9
        with np.errstate(invalid="ignore"):
            shared = diversion.mean * gain * units_error
            noise = error**2 + shared**2 - 2 * _CORRELATION * error * shared
        worth = lift - excess - diversion.mean * gain * (units - excess)
        doubt = diversion.sd * units * (gain + self._overstated)
        return worth, np.sqrt(np.where(noise > 0, noise, np.inf)), doubt

    def _diversion(self, lifts: Floats) -> Normal:
        """Return the prior diversion, updated by each category that holds a decision.

        Where more of a category was changed, its units should move by what the changed products
        did, less what their rivals made up.
        """
        layout, offers = self._test.layout, self._offers
        arms = np.array([centred_arms(layout, part) for part in self._parts])
        share, left = (units["units"] / self._category_units for units in (self._own, self._others))
        weights = share * [part.sought for part in self._parts]
        found = [DIVERSION]
        for products in np.unique(self._rivals, axis=0):
            inside = (self._rivals == products).all(axis=1)
            dose = np.tensordot(weights * inside, arms, 1)
            dose /= 2 * np.abs(dose).max() or 1
            ids = tuple(np.array(self._test.shelves.products)[products])
            category = replace(layout, measured=ids)
            units = panel(self._history, offers, offers.units, category, self._span.stop)
            past, during = np.split(units, [self._span.start], axis=1)
            adjustment = Adjustment.learn(past, layout.timetable)
            seen = Comparison(during, adjustment, layout.timetable, redealt(0.5 + dose)).lift()
            moved = lifts * share * inside * np.tensordot(arms, dose) / (np.square(dose).sum() or 1)
            if moved @ left and np.isfinite(seen.half_width):
                error = seen.half_width / special.ndtri(1 - ALPHA / 2) / abs(moved @ left)
                found.append(Normal((moved.sum() - seen.estimate) / (moved @ left), error))
        return _weighted_mean(*np.array(found).T)

    def _elasticity(self, lifts: Floats, errors: Floats) -> LiftInterval:
        """Return the mean elasticity of the decisions that only reprice."""
        moves = [part.shelves.price_move[part.shelves.changed] for part in self._parts]
        move = np.array([each.mean() if each.all() else np.nan for each in moves])
        move[[bool(part.by_step) for part in self._parts]] = np.nan
        return _interval(_weighted_mean(np.log1p(lifts) / move, errors / np.abs(move)))


def _weighted_mean(estimates: Floats, errors: Floats) -> Normal:
    """Return the precision-weighted mean of the estimates that are known."""
    known = np.isfinite(estimates + errors) & (errors > 0)
    if not known.any():
        return Normal(np.nan, np.inf)
    mean, precision = np.average(estimates[known], weights=errors[known] ** -2.0, returned=True)
    return Normal(float(mean), float(precision**-0.5))


def _interval(belief: Normal, confidence: float = 1 - ALPHA) -> LiftInterval:
    reach = special.ndtri((1 + confidence) / 2) * belief.sd
    return LiftInterval(*map(float, (belief.mean, belief.mean - reach, belief.mean + reach)))


def _shrunk(estimates: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Return the posterior means and standard deviations of a normal hierarchical model.

    The priors on the decisions' mean and on their spread are flat.
    """
    known = np.isfinite(estimates + errors)
    means, spreads = estimates.copy(), errors.copy()
    seen, noise = estimates[known], errors[known] ** 2
    if known.any():
        between = np.linspace(0, 2 * (np.ptp(seen) + errors[known].min()), 200)[:, None] ** 2
        weights = 1 / (between + noise)
        total = weights.sum(axis=1, keepdims=True)
        misses, pull = seen - (weights @ seen)[:, None] / total, weights * noise
        fits = (np.log(weights) - weights * misses**2).sum(axis=1) - np.log(total[:, 0])
        chance, given = special.softmax(fits / 2), seen - pull * misses
        means[known] = chance @ given
        variance = (1 - pull) * noise + pull**2 / total + (given - means[known]) ** 2
        spreads[known] = np.sqrt(chance @ variance)
    return means, spreads


def _signs(own: Floats, shrunk: Floats, confidence: float) -> Floats:
    """Return 1 to keep, −1 to undo or else 0, from each decision's `own` and `shrunk` z-scores.

    Nothing is ruled unless Fisher's or Simes's test finds that something changed. Then each kind of
    ruling goes to the surest, for as long as the share expected to be wrong stays within its tail.
    """
    chances, sign = 2 * special.ndtr(-np.abs(np.nan_to_num(own))) + 1e-300, np.zeros(len(shrunk))
    fisher = stats.chi2.sf(-2 * np.log(chances).sum(), 2 * len(chances))
    if min([fisher, *stats.false_discovery_control(chances)]) <= 1 - confidence:
        for side in (1, -1):
            wrong = pd.Series(special.ndtr(-side * shrunk)).sort_values()
            sure = (wrong.expanding().mean() <= (1 - confidence) / 2) & (wrong <= _MOST_DOUBT)
            sign[wrong.index[sure]] = side
    return sign
