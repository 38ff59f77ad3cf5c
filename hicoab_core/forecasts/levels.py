"""Each coming line's units: the fitted model's, corrected by how it has missed lately."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, sum_by
from hicoab_core.demand.borrowing import unpromoted
from hicoab_core.demand.model import LineModel
from hicoab_core.sales.history import Offers, SalesHistory


class Memory(NamedTuple):
    """Lengths in periods. `short` and `long` are half-lives."""

    horizon: int
    short: float
    long: float
    year: int


# These, and the weights below, were tuned on origins before those that the benchmark reports.
MEMORIES = {
    "day": Memory(28, 3, 21, 364),
    "week": Memory(13, 2, 10, 52),
    "month": Memory(3, 1, 4, 12),
}


# Lines that agree on the keys share a ratio of sold to fitted units. Each step gives its keys,
# its half-life as a multiple of the long one, and the power to which its ratio is raised.
LEVEL_STEPS = (
    (("product", "season"), 10, 0.2),
    (("location", "product", "weekday"), 3, 0.25),
    (("location", "product", "promoted"), 3, 0.3),
    (("product",), 1, 0.5),
    (("location", "product"), 0.5, 0.4),
)
# The powers of two last ratios, over the short half-life. They fade with the horizon.
LATEST_PRODUCT_WEIGHT, LATEST_SHOP_WEIGHT = 0.7, 0.5
# Promotions aside, a line sells at most this multiple of this quantile of its past sales. A few
# freak orders can make the model's response to price absurd, and it is then carried far.
MOST_GROWTH, RECORD_QUANTILE = 2.0, 0.99
# A freak sale counts as no more than this many standard deviations above its fitted units.
LARGEST_SURPRISE = 4
# A product sells this share of what its other locations suggest where it was never stocked.
NEW_LISTING = 2 / 3


@dataclass(frozen=True, eq=False)
class LineLevels:
    """Forecasts the lines that follow `past`, which `model` was fitted on."""

    history: SalesHistory
    past: Offers
    model: LineModel

    @cached_property
    def switched(self) -> Bools:
        """The levers that promote. One that was never off, such as shelf space, does not."""
        return np.count_nonzero(self.past.levers, axis=0) < len(self.past)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The past lines, laid out as by `forecast`, with the `units` that they sold."""
        return self._modelled(self.history, self.past).assign(units=self.past.units.clip(0))

    def forecast(self, history: SalesHistory, offers: Offers) -> pd.DataFrame:
        """Return each line's keys, its `units`, those `modelled`, and promotions' `lift` on them.

        `history` may have more products and locations than were fitted.
        """
        lines, memory = self._modelled(history, offers), MEMORIES[history.period_length]
        past, pair = self._learnt_from, ["location", "product"]
        records = self.fitted.groupby(pair)["units"].quantile(RECORD_QUANTILE, "lower")
        record = lines[pair].join(records, on=pair)["units"].to_numpy()
        most = (MOST_GROWTH * record + self._noise) * lines["lift"].to_numpy().clip(1)
        units, modelled = np.fmin(lines["modelled"].to_numpy(), most), past["modelled"].to_numpy()
        # A shelf's good or bad period says nothing of its lines, so their ratios leave it out.
        fitted = modelled * self._ratios(past, ("period", "location"), np.inf, modelled)[0]
        for keys, half_life, weight in LEVEL_STEPS:
            then, now = self._ratios(lines, keys, half_life * memory.long, fitted)
            fitted, units = fitted * then**weight, units * now**weight
        latest = self._ratios(lines, ("product",), memory.short, fitted)[1] ** LATEST_PRODUCT_WEIGHT
        recent = 0.5 ** (past["age"].to_numpy() / memory.short)
        sold, due = (recent @ each + self._noise for each in (past["units"], modelled))
        latest *= (sold / due) ** LATEST_SHOP_WEIGHT
        units *= latest ** np.exp(-2 * lines["ahead"].to_numpy() / memory.horizon)

        known, new = ~np.isnan(record), ~np.isin(offers.product, self.past.product)
        unlisted = ~known & ~new & np.isin(offers.location, past["location"])
        # Every region could order the product all along, so there its silence counts against it.
        silence = self._noise / (self._noise + units * memory.year / 2)
        listing = silence if history.buyer_regions else NEW_LISTING
        return lines.assign(units=np.where(unlisted, units * listing, units), new=~known)

    def _modelled(self, history: SalesHistory, offers: Offers) -> pd.DataFrame:
        # The steps above take the place of the model's own drift in each product.
        shares = replace(self.model.shares, drift=0 * self.model.shares.drift)
        model = replace(self.model, shares=shares, borrowing=None)
        promoted = (offers.cut < 0) | offers.levers[:, self.switched].any(axis=1)
        modelled = model.expected_units(history, offers)
        bare = replace(unpromoted(offers), levers=offers.levers * ~self.switched)
        plain = model.undipped_units(history, bare) if promoted.any() else modelled
        daily, year = history.period_length == "day", MEMORIES[history.period_length].year
        return pd.DataFrame(
            {
                "period": offers.period,
                "location": offers.location,
                "product": offers.product,
                "ahead": np.maximum(offers.period - self.past.period[-1] - 1, 0),
                "weekday": offers.period % 7 * daily,
                "season": offers.period % year // (7 if daily else 1),
                "promoted": promoted,
                "modelled": modelled,
                "lift": np.clip(modelled / plain, 0.2, 20),
            }
        )

    @cached_property
    def _noise(self) -> float:
        """The units that each ratio's prior of 1 is worth: twice the lines' dispersion."""
        sold, fitted = self.fitted["units"], self.fitted["modelled"]
        return float(np.pi * ((sold - fitted).abs().sum() / np.sqrt(fitted).sum()) ** 2) + 1e-9

    @cached_property
    def _learnt_from(self) -> pd.DataFrame:
        """The past lines that were in stock, with freak sales cut down, and their `age`."""
        lines = self.fitted[self.past.ran_out == 0]
        fitted = lines["modelled"]
        most = fitted + LARGEST_SURPRISE * np.sqrt(self._noise * fitted / 2 + fitted**2 / 4)
        age = self.past.period[-1] - lines["period"]
        return lines.assign(units=lines["units"].clip(upper=most), age=age)

    def _ratios(
        self, lines: pd.DataFrame, keys: tuple[str, ...], half_life: float, fitted: Floats
    ) -> tuple[Floats, Floats]:
        """Return the recent ratio of sold to `fitted` units, by past line and for `lines`."""
        past = self._learnt_from
        sizes = [max(past[key].max(), lines[key].max()) + 1 for key in keys]
        then, now = (np.ravel_multi_index([t[key] for key in keys], sizes) for t in (past, lines))
        weight = 0.5 ** (past["age"].to_numpy() / half_life)
        if "promoted" not in keys and "product" in keys:
            # A promotion sells much and is often misjudged, so it counts as a plain period would.
            weight /= past["lift"].to_numpy().clip(1)
        sold, due = (
            sum_by(then, weight * units, int(np.prod(sizes))) + self._noise
            for units in (past["units"].to_numpy(), fitted)
        )
        return (sold / due)[then], (sold / due)[now]
