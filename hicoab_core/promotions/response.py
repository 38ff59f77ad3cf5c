"""What history says of promotions, beyond the demand model: baselines, wear-out and the dip."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal, sparse
from sklearn.linear_model import PoissonRegressor

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.demand.model import LineModel
from hicoab_core.promotions import model_reading
from hicoab_core.promotions.competition import Competition
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.promotions.mechanics import periods_in
from hicoab_core.sales.history import SalesHistory

# Half-lives in weeks: of the sales that set a baseline, of those that set a forecast's level, of
# the memory that wears a promotion out, and of a past promotion's say in the next one's lift.
BASELINE_WEEKS, LEVEL_WEEKS, WEAR_WEEKS, RELEVANCE_WEEKS = 4, 8, 3, 52
# A line is still in the dip after a cut while its `earlier_cuts` are above this.
IN_THE_DIP = 0.03
LEAST_CONTROLS = 3
# Stores that did not run a promotion still see its advertising, so they never get all the say.
MOST_CONTROL_WEIGHT = 0.7
# The standard deviations, in logs, of one store's week and of one promotion's result.
STORE_NOISE, PROMOTION_NOISE = 0.3, 0.25
# Prior standard deviations, in logs, of how far promotions differ from what the model expects.
MECHANIC_SPREAD, PRODUCT_SPREAD, WEAR_SPREAD = 0.15, 0.1, 0.3
# With no control stores to say otherwise, lifts are doubted by this share of their size.
LEAST_LIFT_DOUBT = 0.1


@dataclass(frozen=True, eq=False)
class Baselines:
    """How ordinary sales compare with the model's, in grids of periods by products.

    `level` comes from neighbouring periods, and `control_level` from the stores that did not
    promote in the period itself, or is NaN. `blended` weighs the two. `noise` is the standard
    deviation of `level`, in logs, by product, and `latest` the level at the end of history.
    """

    level: Floats
    control_level: Floats
    blended: Floats
    noise: Floats
    latest: Floats

    @classmethod
    def learn(cls, history: SalesHistory, marked: PromotedOffers, expected: Floats) -> "Baselines":
        offers = marked.offers
        shape = history.period_count, len(history.products)
        key = offers.period.astype(np.int64) * shape[1] + offers.product

        def grid(values: Floats | Bools) -> Floats:
            return sum_by(key, values, shape[0] * shape[1]).reshape(shape)

        ordinary = marked.ordinary & (offers.ran_out == 0)
        weight = ordinary * np.where(offers.earlier_cuts > IN_THE_DIP, 0.25, 1.0)
        if history.from_orders:
            # A line with many orders is likelier to hold a discounted one, so the lines with none
            # are the quiet ones, and would make any promotion look good.
            weight, ordinary = np.ones(len(offers)), np.zeros(len(offers), dtype=bool)
        sold, due = grid(weight * np.maximum(offers.units, 0)), grid(weight * expected)
        # Every ratio starts from half a typical period's sales, at the product's overall ratio.
        prior = 0.5 * grid(expected).sum(axis=0) / np.maximum((grid(expected) > 0).sum(axis=0), 1)
        prior += 1e-9
        overall = (sold.sum(axis=0) + 4 * prior) / (due.sum(axis=0) + 4 * prior)

        def ratio(sold: Floats, due: Floats) -> Floats:
            return (sold + prior * overall) / (due + prior)

        def around(values: Floats) -> Floats:
            half_life = periods_in(BASELINE_WEEKS, history)
            return earlier(values, half_life) + earlier(values[::-1], half_life)[::-1]

        level = ratio(around(sold), around(due))
        fading = 0.5 ** (np.arange(shape[0])[::-1] / periods_in(LEVEL_WEEKS, history))
        # How far unpromoted periods stray from their own baseline is how far a baseline can be off.
        quiet = (grid(marked.promoted) == 0) & (due > 0)
        missed = quiet * (sold - level * due) ** 2
        size = quiet * (level * due) ** 2
        typical = missed.sum() / size.sum() if size.any() else PROMOTION_NOISE**2
        variance = (missed.sum(axis=0) + 4 * prior**2 * typical) / (size.sum(axis=0) + 4 * prior**2)
        controls = grid(ordinary)
        usable = (controls >= LEAST_CONTROLS) & (sold > 0)
        control_level = np.divide(sold, due, np.full(shape, np.nan), where=usable)
        control_variance = STORE_NOISE**2 / np.maximum(controls, 1) + 1 / np.maximum(sold, 1)
        say = MOST_CONTROL_WEIGHT * variance / (variance + control_variance)
        blended = np.where(usable, level + say * (control_level - level), level)
        return cls(level, control_level, blended, variance**0.5, ratio(fading @ sold, fading @ due))


@dataclass(frozen=True, eq=False)
class PromotionResponse:
    """The fitted model, and what the shop's past promotions add to it.

    Attributes
    ----------
    past, competition
        The offers on record, and the model's reading of them.
    pressure
        By period and product, the share of the locations in which it was promoted.
    dip
        By product, the later units lost for each unit of baseline and of log price cut.
    coefficients
        Those of `_design`, for the log of promoted units over the model's.
    noise
        The standard deviation, in logs, of a promotion's units about their prediction.
    control_share
        The lift that control stores show, as a share of that from neighbouring periods, or NaN.
    """

    model: LineModel
    history: SalesHistory
    past: PromotedOffers
    competition: Competition
    baselines: Baselines
    pressure: Floats
    dip: Floats
    coefficients: Floats
    noise: float = PROMOTION_NOISE
    control_share: float = np.nan

    @classmethod
    def learn(
        cls, model: LineModel, history: SalesHistory, past: PromotedOffers
    ) -> "PromotionResponse":
        competition = Competition(model, history, past)
        baselines = Baselines.learn(history, past, competition.units)
        pressure = _pressure(past, history.period_count, len(history.products))
        dip = _dip(model, history, competition)
        response = cls(model, history, past, competition, baselines, pressure, dip, np.zeros(0))
        return response._with_past_results() if len(past.lines) else response

    @property
    def lift_doubt(self) -> float:
        """The standard deviation of an error that all lifts share, as a share of their size."""
        return float(np.hypot(LEAST_LIFT_DOUBT, np.nan_to_num(1 - self.control_share) / 2))

    def level(self, product: Ints) -> Floats:
        """Return the multiple of the model's units that each product has lately been selling."""
        drift = model_reading.recent_drift(self.model)
        return np.append(self.baselines.latest / drift, 1.0).take(product, mode="clip")

    def wear(self, marked: PromotedOffers) -> Floats:
        """Return, by period and product, how heavily it was promoted just before, from 0 to 1."""
        first, end = int(marked.offers.period[0]), int(marked.offers.period[-1]) + 1
        products = max(self.pressure.shape[1], int(marked.offers.product.max()) + 1)
        pressure, known = _pressure(marked, end, products), self.pressure[:first]
        pressure[: len(known), : known.shape[1]] = known
        half_life = periods_in(WEAR_WEEKS, self.history)
        return earlier(pressure, half_life) * (2 ** (1 / half_life) - 1)

    def correction(self, rows: pd.DataFrame, strength: Floats, wear: Floats) -> Floats:
        """Return the multiple of the model's units that promotions like these rows have sold."""
        if not len(self.coefficients):
            return np.ones(len(rows))
        return np.exp(self._design(rows, strength, wear) @ self.coefficients)

    def _design(self, rows: pd.DataFrame, strength: Floats, wear: Floats) -> sparse.csr_array:
        """Columns, each scaled by its prior spread, for what the model may have missed.

        They are the mechanic, the product with that mechanic, the product's strength of response,
        everyone's, and last the wear from recent promotions.
        """
        product, products = rows["product"].to_numpy(), self.pressure.shape[1] + 1
        seen = pd.Index(np.unique(self.past.rows["mechanic"]))
        mechanic, mechanics = seen.get_indexer(rows["mechanic"]) + 1, len(seen) + 1
        known = np.minimum(product, products - 1)
        usual = np.append(self.pressure.mean(axis=0), 0.0)[known]
        worn = (wear[rows["period"].to_numpy(), product] - usual) * strength
        line = np.arange(len(rows))

        def columns(values: Floats, at: Ints, count: int) -> sparse.coo_array:
            return sparse.coo_array((values, (line, at)), shape=(len(rows), count))

        ones = np.ones(len(rows))
        blocks = [
            columns(MECHANIC_SPREAD * ones, mechanic, mechanics),
            columns(PRODUCT_SPREAD * ones, known * mechanics + mechanic, products * mechanics),
            columns(PRODUCT_SPREAD * strength, known, products),
            columns(MECHANIC_SPREAD * strength, 0 * line, 1),
            columns(WEAR_SPREAD * worn, 0 * line, 1),
        ]
        return sparse.hstack(blocks, format="csr")

    def _with_past_results(self) -> "PromotionResponse":
        """Fit the corrections by a ridge Poisson regression, which keeps units unbiased."""
        past, rows = self.past, self.past.rows
        at = rows["period"].to_numpy(), rows["product"].to_numpy()
        boost = self.competition.boost[past.lines]
        push = self.competition.push(past.lines, boost)
        expected, plain = (past.by_row(units) for units in (push.units, push.baseline))
        sold = past.by_row(np.maximum(past.offers.units[past.lines], 0))
        due = expected * self.baselines.level[at]
        age = (self.history.period_count - at[0]) / periods_in(RELEVANCE_WEEKS, self.history)
        variance = PROMOTION_NOISE**2 + STORE_NOISE**2 / rows["locations"].to_numpy() + 1 / due
        weight = 0.5**age / variance
        design = self._design(rows, mean_strength(past.row, boost), self.wear(past))
        regression = PoissonRegressor(alpha=1 / weight.sum(), fit_intercept=False, max_iter=500)
        coefficients = regression.fit(design, sold / due, weight).coef_
        if coefficients[-1] > 0:
            # Repetition does not strengthen a promotion: merchants repeat those that go well.
            coefficients = np.append(regression.fit(design[:, :-1], sold / due, weight).coef_, 0.0)
        missed = sold / (due * np.exp(design @ coefficients)) - 1
        noise = float(np.average(np.minimum(missed**2, 1), weights=weight) ** 0.5)

        control = self.baselines.control_level[at]
        both = ~np.isnan(control)
        by_time, by_control = (
            (sold - plain * level)[both].sum() for level in (self.baselines.level[at], control)
        )
        share = np.clip(by_control / by_time, 0, 2) if both.sum() >= 10 and by_time > 0 else np.nan
        return replace(self, coefficients=coefficients, noise=noise, control_share=float(share))


def mean_strength(row: Ints, boost: Floats) -> Floats:
    """Return each row's mean log boost in attraction, or zero where that is negative."""
    return np.maximum(sum_by(row, np.log(boost)) / np.bincount(row), 0)


def earlier(values: Floats, half_life: float) -> Floats:
    """Return, for each period on the first axis, the fading sum of the periods before it."""
    kept = 0.5 ** (1 / half_life)
    return signal.lfilter([0, kept], [1, -kept], values, axis=0)


def _pressure(marked: PromotedOffers, end: int, products: int) -> Floats:
    key = marked.offers.period.astype(np.int64) * products + marked.offers.product
    stocked = np.maximum(np.bincount(key, minlength=end * products), 1)
    return (sum_by(key, marked.promoted, end * products) / stocked).reshape(end, products)


def _dip(model: LineModel, history: SalesHistory, competition: Competition) -> Floats:
    """Return each product's dip in the model, scaled to what the whole shop does not win back."""
    offers, count = competition.plain_offers, len(history.products)
    after = offers.earlier_cuts
    if not after.any():
        return np.zeros(count)
    rested = model_reading.expected_units(model, history, replace(offers, earlier_cuts=0 * after))
    lost = rested - competition.plain

    def by_product(values: Floats) -> Floats:
        return sum_by(offers.product, values, count)

    centred = after - (by_product(rested * after) / (by_product(rested) + 1e-9))[offers.product]
    slope = np.maximum(by_product(lost * centred) / (by_product(rested * centred**2) + 1e-9), 0)
    own = slope @ by_product(rested * after)
    return slope * np.clip(lost.sum() / own, 0, 1.5) if own > 0 else slope
