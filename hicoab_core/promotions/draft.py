"""The calendar that changes start from: the user's own, or the same weeks of last year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.forecasts.coming import regular_shelves, repeated
from hicoab_core.planning.prices import PricePoints, price_decimals
from hicoab_core.planning.rules import require
from hicoab_core.planning.today import open_periods
from hicoab_core.promotions.events import with_events
from hicoab_core.promotions.finding import PromotedOffers, stated_promotions
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.results import PromotionOutlook
from hicoab_core.promotions.saved import CalendarLines
from hicoab_core.promotions.spec import MOST_PERIODS
from hicoab_core.sales.history import Offers, SalesHistory, whole_periods

# A draft that lists less than this share of a period's lines is taken to list only its promotions.
WHOLE_SHELF = 0.6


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
    period: int
    product: int
    pattern: Pattern


@dataclass(frozen=True, eq=False)
class CalendarDraft:
    """Every line of every shelf in a `span` of periods."""

    ledger: PromotionLedger
    span: range
    offers: Offers

    @classmethod
    def of(cls, ledger: PromotionLedger, lines: CalendarLines | None, periods: int | None) -> Self:
        """The part of `lines` that history has not overtaken, or with none, last year's."""
        history = ledger.history
        if lines is None or lines.span(history).stop <= history.period_count:
            return cls._from_last_year(ledger, periods or whole_periods(13, history))
        first = max(lines.span(history).start, history.period_count)
        span = range(first, first + periods if periods else lines.span(history).stop)
        given, plain = lines.offers(history), _plain(ledger, span)
        given = given.take((given.period >= first) & (given.period < span.stop))
        resting = np.median(plain.levers, axis=0)
        given = replace(given, levers=np.where(np.isnan(given.levers), resting, given.levers))
        listed, usual = (np.bincount(o.period, minlength=span.stop) for o in (given, plain))
        both = given.followed_by(plain.take((listed < WHOLE_SHELF * usual)[plain.period]))
        shape = span.stop, len(history.locations), len(history.products)
        keys = np.ravel_multi_index((both.period, both.location, both.product), shape)
        return cls(ledger, span, both.take(np.unique(keys, return_index=True)[1]))

    @classmethod
    def _from_last_year(cls, ledger: PromotionLedger, periods: int) -> Self:
        """Today's range with last year's promotions, or the latest if there is no last year."""
        history, past, first = ledger.history, ledger.record.past, ledger.history.period_count
        year, span = whole_periods(52, history), range(first, first + periods)
        lag = year if year <= first else min(whole_periods(13, history), first)
        placements = [
            Placement(period, product, Pattern.of_row(past, row, len(history.locations)))
            for step, period in enumerate(span)
            for row, product in past.rows["product"][
                past.rows["period"] == first - lag + step % lag
            ].items()
        ]
        return cls(ledger, span, _plain(ledger, span)).changed([], placements)

    @property
    def history(self) -> SalesHistory:
        return self.ledger.history

    @cached_property
    def marked(self) -> PromotedOffers:
        return stated_promotions(self.offers, self.ledger.record.mechanics)

    @cached_property
    def outlook(self) -> PromotionOutlook:
        return self.ledger.outlook(self.history, self.marked)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The predicted result of each promoted product and period, with its `event`."""
        return with_events(self.outlook.results, self.ledger.record.family)

    def changed(self, cleared: Sequence[tuple[int, int]], added: Sequence[Placement]) -> Self:
        """Return the draft with no promotion in the `cleared` periods and products, and these."""
        lines = np.zeros(len(self.offers), dtype=bool)
        for cell in [*cleared, *((each.period, each.product) for each in added)]:
            lines[self._lines.get(cell, [])] = True
        offers = self.ledger.record.mechanics.without(self.offers, lines)
        _, promoted, terms = self.terms_of(added)
        offers.price[promoted], offers.levers[promoted] = terms.price, terms.levers
        return replace(self, offers=offers)

    def everywhere(self, mechanic: int, depth: float) -> Pattern:
        """Return a promotion for all locations, with the levers that its mechanic usually has."""
        past, count = self.ledger.record.past, len(self.history.locations)
        levers = past.offers.levers[
            past.lines[past.rows["mechanic"].to_numpy()[past.row] == mechanic]
        ]
        usual = np.quantile(levers, 0.7, axis=0, method="lower") * past.mechanics.used_by(mechanic)
        return Pattern(
            np.ones(count, dtype=bool), np.full(count, depth), np.tile(usual, (count, 1))
        )

    def terms_of(self, placements: Sequence[Placement]) -> tuple[Ints, Ints, Offers]:
        """Return, for each line that would be promoted: its placement, its position, its terms."""
        mechanics, none = self.ledger.record.mechanics, np.zeros(0, dtype=int)
        parts: list[tuple[np.ndarray, ...]] = [(none, none, np.zeros(0), self.offers.levers[:0])]
        for number, (period, product, pattern) in enumerate(placements):
            lines = self._lines.get((period, product), none)
            lines = lines[pattern.on[self.offers.location[lines]]]
            at = self.offers.location[lines]
            parts.append((np.full(len(at), number), lines, pattern.depth[at], pattern.levers[at]))
        placement, lines, depth, levers = map(np.concatenate, zip(*parts, strict=True))
        terms = self.offers.take(lines)
        points = PricePoints.of(self.ledger.plan.rules, price_decimals(self.offers.regular))
        rounded = points.nearest(terms.regular * (1 - depth), 0 * depth, terms.regular)
        price = np.where((depth > 0) & ~np.isnan(rounded), rounded, terms.regular)
        levers = np.where(mechanics.rate_scale > 0, depth[:, None] * mechanics.rate_scale, levers)
        levers = np.where(mechanics.switched, levers, terms.levers)
        return placement, lines, replace(terms, price=price, levers=levers)

    @cached_property
    def _lines(self) -> dict[tuple[int, int], Ints]:
        return (
            pd.Series(self.offers.price).groupby([self.offers.period, self.offers.product]).indices
        )


def lines_of_file(ledger: PromotionLedger, stated: SalesHistory) -> CalendarLines:
    """Return a user's draft, which must be for periods after the last on record."""
    lines = CalendarLines.of(stated, ledger.record.marked(stated))
    count = ledger.history.period_count
    (label,), span = stated.period_labels(np.array([count])), lines.span(stated)
    require(
        span.start >= count and span.stop <= count + MOST_PERIODS,
        f"A draft must be for {label} or later, and at most {MOST_PERIODS} periods ahead. "
        "Check its dates.",
    )
    return lines


def _plain(ledger: PromotionLedger, span: range) -> Offers:
    """Return today's range at its regular prices, in each period in which the shop opens."""
    history, past = ledger.history, ledger.record.past.offers
    opening = np.array(span)[open_periods(history, np.array(span))]
    require(len(opening) > 0, "The shop is closed in all of those periods. Plan for more of them.")
    return repeated(history, past, regular_shelves(history, past), opening)
