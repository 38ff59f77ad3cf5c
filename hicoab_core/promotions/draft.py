"""The calendar that changes start from: the user's own, or the same weeks of last year."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.features.availability import stated_offers
from hicoab_core.features.regular_prices import todays_regular_prices, with_regular_prices
from hicoab_core.planning.prices import PricePoints, price_decimals
from hicoab_core.planning.today import open_periods, todays_shelves
from hicoab_core.promotions.events import with_events
from hicoab_core.promotions.finding import PromotedOffers, stated_promotions
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.lines import CalendarLines
from hicoab_core.promotions.mechanics import whole_periods
from hicoab_core.promotions.results import PromotionOutlook
from hicoab_core.promotions.spec import MOST_PERIODS
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers

# The dip after a calendar's last promotions is counted for this many weeks past its end, and that
# from history's own is worked out from this many before its start.
TAIL_WEEKS, PANTRY_WEEKS = 3, 8
# A draft that lists less than this share of a period's lines is taken to list only its promotions.
WHOLE_SHELF = 0.6
SERVICE_LEVEL = 0.9


class Pattern(NamedTuple):
    """Where and how a promotion runs, by location. `levers` adds an axis."""

    on: Bools
    depth: Floats
    levers: Floats

    @classmethod
    def of_row(cls, marked: PromotedOffers, row: int, locations: int) -> "Pattern":
        lines = marked.offers.take(marked.lines_of_rows[row])
        on, depth = np.zeros(locations, dtype=bool), np.zeros(locations)
        levers = np.zeros((locations, lines.levers.shape[1]))
        on[lines.location], levers[lines.location] = True, lines.levers
        depth[lines.location] = np.maximum(1 - lines.price / lines.regular, 0)
        return cls(on, depth, levers)

    def at_depth(self, depth: float) -> "Pattern":
        return self._replace(depth=np.full(len(self.on), depth))


class Placement(NamedTuple):
    """A promotion for one product and period. With no `pattern` there is to be none."""

    period: int
    product: int
    pattern: Pattern | None = None


@dataclass(frozen=True, eq=False)
class CalendarDraft:
    """`offers` cover `periods` from `first`, and then a few more with no promotion."""

    ledger: PromotionLedger
    first: int
    periods: int
    offers: Offers

    @classmethod
    def from_last_year(cls, ledger: PromotionLedger, periods: int | None = None) -> "CalendarDraft":
        """Today's range with last year's promotions, or the latest if there is no last year."""
        history, past = ledger.history, ledger.record.past
        first, periods = history.period_count, periods or whole_periods(13, history)
        draft = cls(ledger, first, periods, _plain(ledger, first, periods))
        year, quarter = whole_periods(52, history), whole_periods(13, history)
        lag = year if year <= first else min(quarter, first)
        then = first - lag + np.arange(periods) % lag
        return draft.with_placements(
            [
                Placement(first + step, product, Pattern.of_row(past, row, len(history.locations)))
                for step in range(periods)
                for row, product in past.rows["product"][past.rows["period"] == then[step]].items()
            ]
        )

    @classmethod
    def of(
        cls, ledger: PromotionLedger, lines: CalendarLines | None, periods: int | None = None
    ) -> "CalendarDraft":
        """The part of `lines` that history has not overtaken, or with none, last year's."""
        history = ledger.history
        start = lines.first_period(history) if lines else 0
        first = max(start, history.period_count)
        if lines is None or start + lines.periods <= first:
            return cls.from_last_year(ledger, periods)
        periods = periods or start + lines.periods - first
        given, plain = lines.offers(history), _plain(ledger, first, periods)
        given = given.take((given.period >= first) & (given.period < first + periods))
        resting = np.median(plain.levers, axis=0)
        given = replace(given, levers=np.where(np.isnan(given.levers), resting, given.levers))
        shape = int(plain.period[-1]) + periods, len(history.locations), len(history.products)

        def keys(offers: Offers) -> Ints:
            return np.ravel_multi_index((offers.period, offers.location, offers.product), shape)

        listed, usual = (np.bincount(o.period, minlength=shape[0]) for o in (given, plain))
        lacking = (listed < WHOLE_SHELF * usual)[plain.period] & ~np.isin(keys(plain), keys(given))
        both = given.followed_by(plain.take(lacking))
        return cls(ledger, first, periods, both.take(np.argsort(keys(both))))

    @property
    def history(self) -> SalesHistory:
        return self.ledger.history

    @cached_property
    def outlook(self) -> PromotionOutlook:
        record = self.ledger.record
        start = self.first - whole_periods(PANTRY_WEEKS, self.history)
        recent = record.past.offers.take(record.past.offers.period >= start)
        both = recent.followed_by(self.offers)
        offers = with_regular_prices(self.history, both, both.regular).take(
            slice(len(recent), None)
        )
        marked = stated_promotions(offers, record.past.mechanics)
        return PromotionOutlook(record.response, self.ledger.pricing, self.history, marked)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The predicted result of each promoted product and period, with its `event`."""
        return with_events(self.outlook.results, self.ledger.record.family)

    @property
    def within(self) -> Bools:
        """The lines of the calendar itself, without its tail."""
        return self.offers.period < self.first + self.periods

    def stock_needed(self, service_level: float = SERVICE_LEVEL) -> Floats:
        """Return, for each of `rows`, the units that meet demand with this probability."""
        units = self.rows["units"].to_numpy()
        variance = np.log1p(self.ledger.record.response.noise**2 + 1 / np.maximum(units, 1))
        return np.ceil(units * np.exp(special.ndtri(service_level) * variance**0.5 - variance / 2))

    def kept(self) -> CalendarLines:
        return CalendarLines.of(self.history, self.outlook.marked, self.first, self.periods)

    def table(self) -> pd.DataFrame:
        """Return every line's `date`, `location`, `product`, `price` and levers."""
        history, lines = self.history, self.offers.take(self.within)
        dates = np.array(history.period_labels(self.first + np.arange(self.periods)))
        labels = {
            "date": dates[lines.period - self.first],
            "location": history.locations.index[lines.location],
            "product": history.products.index[lines.product],
            "price": lines.price,
        }
        levels = pd.DataFrame(lines.levers, columns=history.levers.columns).round(4)
        return pd.concat([pd.DataFrame(labels), levels], axis=1)

    def with_placements(self, placements: Sequence[Placement]) -> "CalendarDraft":
        """Return the draft with these in place of whatever their products had in their periods."""
        cleared = np.zeros(len(self.offers), dtype=bool)
        for placement in placements:
            cleared[self.lines_of(placement)] = True
        offers = self.ledger.record.past.mechanics.without(self.offers, cleared)
        _, lines, terms = self.terms_of([each for each in placements if each.pattern])
        offers.price[lines], offers.levers[lines] = terms.price, terms.levers
        return replace(self, offers=offers)

    def edited(
        self, product: int, periods: range, mechanic: int | None, depth: float
    ) -> "CalendarDraft":
        """Return the draft with one promotion in every location, or with none for no `mechanic`."""
        pattern, past = None, self.ledger.record.past
        if mechanic is not None:
            levers = past.offers.levers[past.lines]
            alike = past.mechanics.codes(past.mechanics.supported(levers)) == mechanic
            usual = np.quantile(
                levers[alike] if alike.any() else 0 * levers, 0.5, 0, method="lower"
            )
            count = len(self.history.locations)
            pattern = Pattern(
                np.ones(count, bool), np.full(count, depth), np.tile(usual, (count, 1))
            )
        return self.with_placements([Placement(period, product, pattern) for period in periods])

    def lines_of(self, placement: Placement) -> Ints:
        return self._lines.get((placement.period, placement.product), np.zeros(0, dtype=int))

    def terms_of(self, placements: Sequence[Placement]) -> tuple[Ints, Ints, Offers]:
        """Return, for each line that would be promoted: its placement, its position, its terms."""
        mechanics, none = self.ledger.record.past.mechanics, np.zeros(0, dtype=int)
        parts: list[tuple[np.ndarray, ...]] = [(none, none, np.zeros(0), self.offers.levers[:0])]
        for number, placement in enumerate(placements):
            lines, pattern = self.lines_of(placement), placement.pattern
            assert pattern is not None
            lines = lines[pattern.on[self.offers.location[lines]]]
            where = self.offers.location[lines]
            row = np.full(len(lines), number)
            parts.append((row, lines, pattern.depth[where], pattern.levers[where]))
        row, lines, depth, levers = map(np.concatenate, zip(*parts, strict=True))
        terms = self.offers.take(lines)
        rounded = self._price_points.nearest(terms.regular * (1 - depth), 0 * depth, terms.regular)
        price = np.where((depth > 0) & ~np.isnan(rounded), rounded, terms.regular)
        levers = np.where(mechanics.rate_scale > 0, depth[:, None] * mechanics.rate_scale, levers)
        levers = np.where(mechanics.switched, levers, terms.levers)
        return row, lines, replace(terms, price=price, levers=levers)

    @cached_property
    def _lines(self) -> dict[tuple[int, int], Ints]:
        keys = pd.DataFrame({"period": self.offers.period, "product": self.offers.product})
        return keys.groupby(["period", "product"]).indices

    @cached_property
    def _price_points(self) -> PricePoints:
        return PricePoints.of(self.ledger.plan.rules, price_decimals(self.offers.regular))


def lines_of_file(ledger: PromotionLedger, stated: SalesHistory) -> CalendarLines:
    """Return a user's draft, which must be for periods after the last on record."""
    history, mechanics = ledger.history, ledger.record.past.mechanics
    offers = mechanics.with_rates(stated_offers(stated, ledger.record.offers))
    first, last = int(offers.period[0]), int(offers.period[-1])
    if first < history.period_count:
        (label,) = history.period_labels(np.array([history.period_count]))
        raise InputError(
            f"The draft starts within the sales on record. Start it at {label} or later."
        )
    if last - history.period_count >= MOST_PERIODS:
        raise InputError(f"The draft runs more than {MOST_PERIODS} periods ahead. Check its dates.")
    if len(stated.products) + len(stated.locations) > len(history.products) + len(
        history.locations
    ):
        warnings.warn("The calendar leaves out what has no sales on record.", stacklevel=3)
    return CalendarLines.of(stated, stated_promotions(offers, mechanics), first, last + 1 - first)


def _plain(ledger: PromotionLedger, first: int, periods: int) -> Offers:
    """Return today's range at its regular prices, in each period in which the shop opens."""
    history, past = ledger.history, ledger.record.past
    shelves, regular = (
        todays_shelves(history, past.offers),
        todays_regular_prices(history, past.offers),
    )
    coming = first + np.arange(periods + whole_periods(TAIL_WEEKS, history), dtype=np.int32)
    coming = coming[open_periods(history, coming)]
    step, location, product = np.nonzero(
        np.broadcast_to(shelves.offered, (len(coming), *regular.shape))
    )
    unknown = np.full(len(step), np.nan)
    return Offers(
        period=coming[step],
        location=location.astype(np.int32),
        product=product.astype(np.int32),
        price=regular.round(price_decimals(regular))[location, product],
        cost=unknown,
        levers=np.where(past.mechanics.switched, 0.0, shelves.levers[location, product]),
        units=unknown,
        revenue=unknown,
    )
