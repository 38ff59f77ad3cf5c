"""What history says of promotions, beyond the demand model: baselines, and how like ones went."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

from hicoab_core.arrays import Bools, Floats, Ints, sum_by, sum_on_grid
from hicoab_core.demand.model import LineModel
from hicoab_core.promotions.competition import Competition
from hicoab_core.promotions.finding import PromotedOffers
from hicoab_core.sales.history import SalesHistory, periods_in

# Half-lives in weeks: of the sales that set a baseline, of the memory that wears a promotion out,
# and of a past promotion's say in the next one.
BASELINE_WEEKS, WEAR_WEEKS, RELEVANCE_WEEKS = 4, 3, 26
LEAST_CONTROLS = 3
# Stores that did not run a promotion still see its advertising, so they never get all the say.
MOST_CONTROL_WEIGHT = 0.7
# The standard deviation, in logs, of one store's sales of a product in a period.
STORE_NOISE = 0.3
# A mechanic's record counts for this many of a product's own promotions, and no wear-out for one.
MECHANIC_WEIGHT, NO_WEAR_WEIGHT = 8, 1


@dataclass(frozen=True, eq=False)
class Baselines:
    """How ordinary sales compare with the model's, in grids of periods by products.

    `level` comes from neighbouring periods, and `control_level` from the stores that did not
    promote in the period itself, or is NaN. `blended` weighs the two by their precision. `noise` is
    the standard deviation of `level` by product, as a share of it.
    """

    level: Floats
    control_level: Floats
    blended: Floats
    noise: Floats

    @classmethod
    def learn(cls, history: SalesHistory, marked: PromotedOffers, expected: Floats) -> "Baselines":
        offers, shape = marked.offers, (history.period_count, len(history.products))

        def grid(values: Floats | Bools) -> Floats:
            return sum_on_grid((offers.period, offers.product), values, shape)

        def around(values: Floats) -> Floats:
            half_life = periods_in(BASELINE_WEEKS, history)
            return _earlier(values, half_life) + _earlier(values[::-1], half_life)[::-1]

        controls = marked.ordinary & (offers.ran_out == 0)
        # A line with many orders is likelier to hold a discounted one, so the lines with none are
        # the quiet ones, and would make any promotion look good.
        counted, controls = controls | history.from_orders, controls & (not history.from_orders)
        sold, due = grid(counted * np.maximum(offers.units, 0)), grid(counted * expected)
        # Every ratio starts from half a typical period's sales, just as the model expects them.
        prior = grid(expected).sum(axis=0) / (2 * (grid(expected) > 0).sum(axis=0) + 1) + 1e-9
        level = (around(sold) + prior) / (around(due) + prior)
        # How far unpromoted periods stray from their own baseline is how far a baseline can be off.
        quiet = grid(marked.promoted) == 0
        missed, size = (np.sum(quiet * v**2, axis=0) for v in (sold - level * due, level * due))
        variance = (missed + (2 * prior * STORE_NOISE) ** 2) / (size + (2 * prior) ** 2)
        usable = (grid(controls) >= LEAST_CONTROLS) & (sold > 0)
        control_level = np.divide(sold, due, np.full(shape, np.nan), where=usable)
        control_variance = STORE_NOISE**2 / np.maximum(grid(controls), 1) + 1 / np.maximum(sold, 1)
        say = MOST_CONTROL_WEIGHT * variance / (variance + control_variance)
        blended = np.where(usable, level + say * (control_level - level), level)
        return cls(level, control_level, blended, variance**0.5)


class PromotionResponse:
    """The fitted model, and what the shop's past promotions add to it.

    Attributes
    ----------
    undipped
        The share of each past line's units that the dip after earlier promotions left.
    borrowed_share
        The share of a promotion's extra units that are lost again later.
    noise
        The standard deviation of a promotion's units, as a share of their prediction.
    """

    def __init__(self, model: LineModel, history: SalesHistory, past: PromotedOffers) -> None:
        self.model, self.history, self.past = model, history, past
        self.competition = competition = Competition(model, history, past)
        expected = model.expected_units(history, past.offers)
        self.undipped = expected / competition.units
        extra = np.maximum(competition.units - competition.plain, 0)[past.lines].sum()
        self.borrowed_share = np.clip((competition.units - expected).sum() / (extra + 1e-9), 0, 1)
        self.baselines = Baselines.learn(history, past, expected)

        rows, half_life = past.rows, periods_in(RELEVANCE_WEEKS, history)
        sold, due = (
            sum_by(past.row, u[past.lines]) for u in (past.offers.units, competition.units)
        )
        weight = 0.5 ** ((history.period_count - rows["period"]) / half_life)
        record = pd.DataFrame({"sold": weight * sold, "due": weight * due, "count": weight})
        kind = [rows["product"], rows["mechanic"]]
        totals = record.groupby(kind).sum()
        overall = totals.groupby("mechanic").transform("sum").eval("sold / due")
        trust = totals["count"] / (totals["count"] + MECHANIC_WEIGHT)
        self._multiples = overall + trust * (totals["sold"] / totals["due"] - overall)
        missed = (sold / due / self._multiples.loc[list(zip(*kind, strict=True))] - 1).to_numpy()
        # Counts are noisy where few sell, and one freak week must not set the slope.
        weight, missed = weight * due / (due + due.sum() / max(len(due), 1)), missed.clip(-1, 2)
        worn = self._worn(rows, rows, past.row, competition.boost[past.lines])
        self._usual_wear = worn.groupby(kind).mean()
        worn -= worn.groupby(kind).transform("mean")
        # Repetition cannot strengthen a promotion, though merchants repeat those that go well.
        self._wear_out = min(weight * worn @ missed / (weight @ worn**2 + NO_WEAR_WEIGHT), 0)
        self.noise = float(np.sqrt(weight @ missed**2 / (weight.sum() + 1e-9)))

    def correction(
        self, rows: pd.DataFrame, around: pd.DataFrame, row: Ints, boost: Floats
    ) -> Floats:
        """Return, by line, the multiple of the model's units that promotions like `rows` sell.

        `around` are the other planned rows, which wear them out. None sells less than no promotion.
        """
        kind = pd.MultiIndex.from_frame(rows[["product", "mechanic"]])
        worn = self._worn(rows, pd.concat([self.past.rows, around]), row, boost).to_numpy()
        worn = np.nan_to_num(worn - self._usual_wear.reindex(kind).to_numpy())
        usual = self._multiples.reindex(kind, fill_value=1.0).to_numpy()
        return np.maximum((usual * np.exp(self._wear_out * worn))[row], 1 / np.maximum(boost, 1))

    def _worn(self, rows: pd.DataFrame, every: pd.DataFrame, row: Ints, boost: Floats) -> pd.Series:
        """Return each row's log boost, times the share of the weeks just before that had one."""
        shape = pd.concat([rows, every])[["period", "product"]].max().fillna(0).astype(int) + 1
        pressure, half_life = np.zeros(tuple(shape)), periods_in(WEAR_WEEKS, self.history)
        reach = every["locations"] / len(self.history.locations)
        pressure[every["period"], every["product"]] = reach
        lately = _earlier(pressure, half_life) * (2 ** (1 / half_life) - 1)
        strength = np.maximum(sum_by(row, np.log(boost)) / rows["locations"], 0)
        return strength * lately[rows["period"], rows["product"]]


def _earlier(values: Floats, half_life: float) -> Floats:
    """Return, for each period on the first axis, the fading sum of the periods before it."""
    kept = 0.5 ** (1 / half_life)
    return signal.lfilter([0, kept], [1, -kept], values, axis=0)
