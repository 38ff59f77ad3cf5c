"""Telling levers, attributes and contexts apart, and from columns that must not be used."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.sales import limits, vocabulary
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles import levers
from hicoab_core.sales.roles.guess import whole
from hicoab_core.sales.roles.leaks import Outcomes
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values.cells import Cells, count_groups, determines, group_codes, matching
from hicoab_core.sales.values.numbers import NUMERIC_SHARE, is_missing, parse_flags, share_read

# A context such as the weather has at most so many labels, and a kind of row so many.
_MOST_CONTEXT_KINDS, _MOST_ROW_KINDS = 50, 12
# Rows of a kind are in question at this many times the usual quantity, and this share of revenue.
_BULK, _BULK_SHARE = 4, 0.2
_CONTACT = r"\S+@\S+\.\S+|\+\d[\d ()-]{7,}|\(\d{3}\) ?\d{3}-\d{4}|\d{3}-\d{3}-\d{4}"
_MONEY_OFF = vocabulary.cue("money_off")
# A label that is on under this share of the rows is not the usual one.
_USUAL_LABEL = 0.25
# A column of many promotion names is a lever only if this share of its rows have none.
_OFTEN_NONE = 0.2
# No discount in percent is deeper.
_DEEPEST_PERCENT = 90
# A discount with more values than this, or with pennies in this share of rows, is in money.
_MOST_RATES, _SHARE_WITH_PENNIES = 100, 0.05
# With fewer rows to a group than this, a column is constant within most groups whatever it holds.
_ROWS_PER_GROUP = 1.5


def is_personal(column: str, cells: Cells) -> bool:
    named = vocabulary.says(column, vocabulary.PERSONAL)
    return named or bool(matching(cells.values.iloc[:1000], _CONTACT).any())


@dataclass(frozen=True, eq=False)
class _Column:
    name: str
    cells: Cells

    @cached_property
    def numbers(self) -> Floats:
        return parse_flags(self.cells)

    @cached_property
    def numeric(self) -> bool:
        return share_read(self.cells, self.numbers) > NUMERIC_SHARE

    @cached_property
    def flag(self) -> bool:
        return self.numeric and not ((np.abs(self.numbers) > 0) & (self.numbers != 1)).any()

    def says(self, pattern: re.Pattern[str]) -> bool:
        return vocabulary.says(self.name, pattern)


class FeatureRoles:
    """Judges a column by its name, by what it is constant within, and against the sales."""

    def __init__(self, rows: Rows, order_lines: bool, notes: Notes) -> None:
        self._rows, self._order_lines, self._notes = rows, order_lines, notes
        self._used = rows.used
        self._product = rows.product.take(self._used)
        self._location = rows.location.codes[self._used]

    @cached_property
    def _cell(self) -> Ints:
        return group_codes(self._rows.day[self._used], self._location)

    @cached_property
    def _outcomes(self) -> Outcomes:
        units, revenue = self._rows.units[self._used], self._rows.revenue[self._used]
        return Outcomes(units, revenue, self._product.codes, self._cell)

    def assign(self, given: dict[str, str]) -> dict[str, str]:
        """The role of each of the rows' extra columns: the `given` one, or else a guess."""
        by_key = {vocabulary.key(column): role for column, role in given.items()}
        roles, unplaced = {}, []
        for name, cells in self._rows.extras.items():
            column = _Column(name, cells.take(self._used))
            role = by_key.get(vocabulary.key(name)) or self._guess(column)
            if role is None:
                unplaced.append(f'"{name}"')
            elif role == "attribute" and self._describes_location(column.cells):
                role = "location_attribute"
            if role in ("lever", "context"):
                self._check_values(column, role)
            roles[name] = role or "ignore"
            if roles[name] == "ignore" and self._order_lines:
                self._question_bulk_rows(column)
        if unplaced and not self._order_lines:
            self._notes.warn(
                f"Not used, because their meaning is unclear: {listing(unplaced, most=10)}. Give "
                "one a role (--column lever=NAME) if it was settled before the sales were made."
            )
        return roles

    def _question_bulk_rows(self, column: _Column) -> None:
        """Ask about kinds of row with far larger quantities, as deliveries and transfers have."""
        cells = column.cells
        if not 1 < len(cells.values) <= _MOST_ROW_KINDS or column.numeric:
            return
        filtered_on = vocabulary.find(column.name, self._notes.options.only)
        if is_personal(column.name, cells) or filtered_on:
            return
        usual = int(cells.counts().argmax())
        if cells.counts()[usual] < len(cells) / 2:  # With no usual kind, these may be customers.
            return
        units, revenue = pd.Series(self._rows.units[self._used]), self._rows.revenue[self._used]
        lines = [self._location, self._product.codes]
        typical = units.where(cells.codes == usual).groupby(lines).transform("median")
        size = (units / typical).groupby(cells.codes).median()
        bulk = np.isin(cells.codes, size.index[size >= _BULK])
        worth = np.nansum(revenue[bulk]) / (np.nansum(revenue) or np.inf)
        if worth > _BULK_SHARE and (kind := cells.values.iloc[usual]):
            kinds = listing([f'"{name}"' for name in cells.take(bulk).values])
            self._notes.ask(
                "bulk",
                f'Under "{column.name}", {bulk.sum():,} rows say {kinds}. They have far larger '
                f'quantities than "{kind}", and {worth:.0%} of the revenue. Are they sales to '
                "shoppers?",
                "Yes, count them",
                {f'No, use only "{kind}"': f"only {column.name}={kind}"},
            )

    def _check_values(self, column: _Column, role: str) -> None:
        cells = column.cells
        if not column.numeric:
            if role == "context":
                limits.CATEGORIES.check(len(cells.values), f'The column "{column.name}"')
        elif (faults := np.isnan(column.numbers) & ~is_missing(cells)).any():
            first = int(np.argmax(faults))
            self._notes.warn(
                f'{self._rows.cite(np.flatnonzero(self._used)[first])}, column "{column.name}": '
                f'"{cells[first][:60]}" is not a number or a yes or no, and was taken as blank '
                f"({faults.sum():,} in all)."
            )

    def _guess(self, column: _Column) -> str | None:
        """The column's role, or None where it might matter but cannot safely be placed."""
        cells = column.cells
        if is_missing(cells).all():
            return "ignore"
        promotion = self._is_promotion(column)
        if is_personal(column.name, cells) and not (promotion and column.numeric):
            return "ignore"
        if promotion:
            return self._promotion_role(column)
        if len(cells.values) == 1 or _is_calendar(column):
            return "ignore"
        if self._describes(self._product.codes, cells) or (
            column.says(vocabulary.DESCRIPTIVE) and self._mostly_describes_product(cells)
        ):
            summary = column.numeric and self._sums_up_products(column)
            return "ignore" if summary else "attribute"
        if self._describes(self._location, cells):
            summary = column.numeric and self._outcomes.summed_up_by(column.numbers, self._location)
            return "ignore" if summary else "location_attribute"
        return self._changing_role(column)

    def _is_promotion(self, column: _Column) -> bool:
        if column.says(vocabulary.ELSEWHERE):
            return False
        outright = "promo" in vocabulary.key(column.name)
        if not column.says(vocabulary.PROMOTION):
            return levers.lists_promotions(column.cells) and not self._order_lines
        if column.says(vocabulary.CIRCUMSTANCE) and not outright:
            return False
        # "Display size" and "Special edition" describe a product, however they sound.
        fixed = len(column.cells.values) > 1 and _constant_within(self._product.codes, column.cells)
        return not fixed or (outright and column.flag)

    def _promotion_role(self, column: _Column) -> str | None:
        """A lever if a rate, flag or kind, and not if money given away. None if that is unclear."""
        cells, numbers = column.cells, column.numbers
        if not levers.is_depth(column.name, cells, numbers):
            often_none = cells.matches(vocabulary.NO_PROMOTION).mean() > _OFTEN_NONE
            usable = len(cells.values) <= levers.MOST_KINDS or often_none
            dated = column.says(vocabulary.CALENDAR) and len(cells.values) > levers.MOST_KINDS
            return "lever" if usable and not (self._order_lines or dated) else "ignore"
        coupon = "coupon" in vocabulary.key(column.name)
        if self._order_lines and (coupon or len(cells.values) == 1):
            return "ignore"
        if column.says(vocabulary.OUTCOME) and not column.flag:
            return "ignore"
        if column.flag or column.says(vocabulary.RATE):
            return "lever"
        priced = "price" in vocabulary.key(column.name) and "cut" not in vocabulary.key(column.name)
        counted = coupon and np.nanmax(numbers) > 1
        if priced or counted:
            return "ignore"
        few = len(cells.values) <= levers.MOST_KINDS and not self._order_lines
        percent = vocabulary.names_a_discount_rate(column.name) and whole(numbers)
        if few or np.nanmax(np.abs(numbers)) <= (_DEEPEST_PERCENT if percent else 1):
            return "lever"
        in_money = len(cells.values) > _MOST_RATES or (numbers % 1 > 0).mean() > _SHARE_WITH_PENNIES
        follows = self._outcomes.proportional_to(numbers) or self._outcomes.mirrored_by(numbers)
        return None if follows or (column.says(_MONEY_OFF) and in_money) else "lever"

    def _changing_role(self, column: _Column) -> str | None:
        """The role of a column that changes over time and is not called a promotion."""
        cells = column.cells
        circumstance = column.says(vocabulary.CIRCUMSTANCE)
        suspects = (vocabulary.OUTCOME, vocabulary.ELSEWHERE, vocabulary.BOOKKEEPING)
        if any(map(column.says, suspects)) and not circumstance:
            return "ignore"
        few = column.numeric or len(cells.values) <= _MOST_CONTEXT_KINDS
        if few and _constant_within(self._cell, cells, by_chance=circumstance):
            if circumstance or column.flag:
                return "context"
            if not column.numeric:
                # Many labels, none of them the usual one, may be each day's customer.
                scattered = cells.counts().max() < _USUAL_LABEL * len(cells)
                many = scattered and len(cells.values) > _MOST_ROW_KINDS
                return None if self._order_lines or many else "context"
            if self._counts_time(column.numbers) or vocabulary.is_known(column.name):
                return "ignore"
            return None if self._outcomes.followed_by(column.numbers) else "context"
        if column.flag and not (self._order_lines or circumstance):
            if self._outcomes.split_by(column.numbers):
                return "ignore"
            self._notes.warn(
                f'"{column.name}" was taken as a promotion that you choose. If it is not, leave it '
                f'out (--column "ignore={column.name}").'
            )
            return "lever"
        return "ignore" if vocabulary.is_known(column.name) else None

    def _describes(self, groups: Ints, cells: Cells) -> bool:
        """Whether each group has one value. Blanks are ignored, except in a column of ticks."""
        filled = ~cells.blank()
        if filled.all() or (cells.values != "").sum() < 2:
            return _constant_within(groups, cells)
        return _constant_within(groups[filled], cells.take(filled))

    def _mostly_describes_product(self, cells: Cells) -> bool:
        few = 1 < (cells.values != "").sum() <= len(self._product.values)
        return bool(few) and determines(self._product, cells)

    def _describes_location(self, cells: Cells) -> bool:
        by_product = self._describes(self._product.codes, cells)
        return not by_product and self._describes(self._location, cells)

    def _sums_up_products(self, column: _Column) -> bool:
        figures = ("price", "units", "revenue", "cost", "profit")
        return (
            column.says(vocabulary.RESULT)
            or vocabulary.is_known(column.name, *figures)
            or self._outcomes.summed_up_by(column.numbers, self._product.codes)
        )

    def _counts_time(self, numbers: Floats) -> bool:
        """Whether the numbers are whole and never fall, like a count of periods."""
        in_order = numbers[np.argsort(self._rows.day[self._used], kind="stable")]
        return bool((in_order % 1 == 0).all() and (np.diff(in_order) >= 0).all())


def _constant_within(groups: Ints, cells: Cells, by_chance: bool = False) -> bool:
    """Whether each group has one value. Groups of one row count only if allowed `by_chance`."""
    last = np.full(count_groups(groups), -1, dtype=np.int32)
    last[groups] = cells.codes
    telling = by_chance or len(groups) >= _ROWS_PER_GROUP * (last >= 0).sum()
    return telling and bool((last.take(groups) == cells.codes).all())


def _is_calendar(column: _Column) -> bool:
    """Whether a column only spells the date another way, unlike "Day temperature"."""
    if column.flag or not column.says(vocabulary.CALENDAR):
        return False
    rest = vocabulary.CALENDAR.sub("", vocabulary.words(column.name)).split()
    plain = {"of", "no", "num", "number", "id", "name", "fiscal", "iso", "end", "start", "zone"}
    dated = column.cells.matches(r"\d+[-/.:]\d+[-/.:]\d+.*").mean() > 0.5
    return set(rest) <= plain or bool(dated)
