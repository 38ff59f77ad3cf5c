"""Reading the offers whose reward is to be predicted."""

from dataclasses import dataclass, replace

import numpy as np

from hicoab_core.arrays import Bools, Ints
from hicoab_core.errors import InputError
from hicoab_core.sales.account import Reading, require_rows
from hicoab_core.sales.assembly.periods import Calendar, snap_to_weekday
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.later.alignment import FAR, align
from hicoab_core.sales.later.files import lay_out_later, leave_out, parse_later, study_calendar
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.rows import screening
from hicoab_core.sales.rows.money import discounted
from hicoab_core.sales.rows.reasons import Reason
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.values import conventions
from hicoab_core.sales.values.numbers import is_missing, parse_flags, parse_numbers


@dataclass(frozen=True, eq=False)
class Actions:
    """What a file puts on offer.

    Attributes
    ----------
    offers
        Positions are the study's, with any new products and locations at the end. Units and
        revenue are NaN, and so is the price where the file has none.
    written_dates
        The file's own text for each period. Empty unless there is just one for each.
    """

    offers: SalesHistory
    written_dates: dict[int, str]

    def date_columns(self, periods: Ints) -> dict[str, list[str]]:
        """Return standard dates and, where they differ, the file's own, to join results on."""
        standard = self.offers.period_labels(periods)
        written = [
            self.written_dates.get(int(p), s) for p, s in zip(periods, standard, strict=True)
        ]
        return {"date": standard} | ({} if written == standard else {"date_as_written": written})


def read_actions(source: Source, reading: Reading, warnings: list[str] | None = None) -> Actions:
    """Read a file laid out like the study's sales. Doubts are added to `warnings`."""
    notes = Notes(reading.options, [] if warnings is None else warnings)
    layouts = [_less_outcomes(x, reading) for x in lay_out_later([source], reading, notes)]
    rows = parse_later(layouts, reading, notes)
    faulty = (rows.reason == Reason.UNREADABLE) | np.isnan(rows.day) | rows.product.blank()
    if faulty.any():
        cause = notes.warnings[-1] if (rows.reason == Reason.UNREADABLE).any() else ""
        cause = cause or f"{rows.cite(faulty)} has no date or no product."
        raise InputError(f"{cause} Mend it, so that the shelf is complete.")
    screening.set_aside_fees(rows, notes)
    rows.set_aside((rows.units < 0) | (rows.revenue < 0) | _unsized_credits(rows), Reason.RETURN)
    # Units left in the file must not weigh the prices of rows that are rolled up.
    rows.units = rows.revenue = np.full(len(rows), np.nan)
    leave_out(rows, reading)
    _take_off_discount(layouts[0], rows, reading)
    _check_prices(layouts[0], rows, notes)
    _require_readable_levers(rows, reading.history)
    require_rows(rows, notes)
    calendar = study_calendar(rows, reading.history)
    as_dated = rows.day
    if not reading.trading_days and _is_weekly(rows, calendar):
        snap_to_weekday(rows, calendar.origin % 7)
    offers = align(rows, calendar, reading, notes)
    if len(offers.locations) > len(reading.history.locations):
        notes.warn("A new location is taken to be of average size, so its figures are rough.")
    _warn_of_far_prices(offers, reading.history, notes)
    days = rows.days_in_use()[0]
    if len(days) > len(np.unique(calendar.positions(days))):
        length = calendar.length
        notes.warn(
            f"The study goes by {length}, so each figure is for a whole {length}, even where "
            f"{source.name} covers only part of one."
        )
    dated, first = np.unique(as_dated, return_index=True)
    period_of = dict(zip(dated.tolist(), calendar.positions(rows.day[first]).tolist(), strict=True))
    return Actions(offers, _written_dates(layouts, reading, period_of))


def _less_outcomes(layout: Layout, reading: Reading) -> Layout:
    """Return the layout with its outcome columns ignored.

    Stale totals must not overrule a price that was edited, nor pass for a unit's cost.
    """
    outcomes = {"profit", "stock"}
    if layout.column("price"):
        # One readable outcome is kept, only to show which rows are returns.
        readable = [role for role in ("units", "revenue") if _is_readable(layout, role)]
        outcomes |= {"units", "revenue"} - set(readable[:1])
    if reading.row_costs:
        outcomes.add("cost")
    roles = {c: "ignore" if role in outcomes else role for c, role in layout.roles.items()}
    return replace(layout, roles=roles)


def _is_readable(layout: Layout, role: str) -> bool:
    column = layout.column(role)
    if not column:
        return False
    cells = layout.table.columns[column]
    return bool((np.isfinite(parse_numbers(cells)) | is_missing(cells)).all())


def _unsized_credits(rows: Rows) -> Bools:
    """Mark credit notes that have no quantity. If most orders look like one, none is."""
    credits = screening.credit_notes(rows)
    return credits & np.isnan(rows.units) & (credits.mean() < 0.5)


def _is_weekly(rows: Rows, calendar: Calendar) -> bool:
    """Return whether most rows fall on the study's weekday, so that a holiday moved the rest."""
    if calendar.length != "week" or calendar.numbered or rows.timed:
        return False
    return bool(((rows.day[rows.used] - calendar.origin) % 7 == 0).mean() > 0.5)


def _take_off_discount(layout: Layout, rows: Rows, reading: Reading) -> None:
    """Take the discount lever's rate off each price, as the study's prices are those paid."""
    column = reading.discount_lever and rows.find(reading.discount_lever)
    if column and layout.column("price"):
        rates = parse_numbers(rows.extras[column], reading.options.decimal)
        rows.optional.setdefault("regular_price", rows.price)
        rows.price = discounted(rows.price, rates)


def _require_readable_levers(rows: Rows, history: SalesHistory) -> None:
    for column in filter(None, map(rows.find, map(str, history.levers))):
        cells = rows.extras[column]
        faults = rows.used & np.isnan(parse_flags(cells)) & ~is_missing(cells)
        if faults.any():
            first = int(np.argmax(faults))
            raise InputError(
                f'{rows.cite(first)}, column "{column}": "{cells[first][:60]}" is not a number or '
                "a yes or no, as this promotion is in the study."
            )


def _check_prices(layout: Layout, rows: Rows, notes: Notes) -> None:
    unpriced = rows.used & np.isnan(rows.price)
    if unpriced.any() and layout.was_wide and not layout.column("price"):
        raise InputError(
            f"{layout.table.name} does not say that its figures are prices. Name its columns like "
            '"Tea price", or give a row for each date, location and product.'
        )
    if unpriced.any():
        notes.warn(f"Offers with no price were given the usual one {rows.tally(unpriced)}.")
    if (negative := rows.used & (rows.price < 0)).any():
        raise InputError(f"{rows.cite(negative)} has a price below nought.")
    if (free := rows.set_aside(rows.price == 0, Reason.FREE)).any():
        notes.warn(f"Offers priced at nought were left out {rows.tally(free)}.")


def _warn_of_far_prices(offers: SalesHistory, history: SalesHistory, notes: Notes) -> None:
    lines = offers.lines
    seen = history.lines.groupby("product")["price"].agg(["min", "max"]).reindex(lines["product"])
    price, lowest, highest = (x.to_numpy() for x in (lines["price"], seen["min"], seen["max"]))
    far = (price * FAR < lowest) | (price > highest * FAR)
    if far.any():
        at = int(np.argmax(far))
        notes.warn(
            f"Some prices are far from any on record ({far.sum():,} in all), so their figures are "
            f"guesses. {offers.product_names[lines['product'].iloc[at]]} is at {price[at]:,.2f} "
            f"and has sold at {lowest[at]:,.2f} to {highest[at]:,.2f}."
        )


def _written_dates(
    layouts: list[Layout], reading: Reading, period_of: dict[float, int]
) -> dict[int, str]:
    """Return the file's own text for each period, or nothing if a period has several."""
    layout = layouts[0]
    if len(layouts) > 1 or len(layout.columns("date")) > 1:
        return {}
    cells = layout.table.columns[layout.columns("date")[0]]
    days = conventions.read_dates(layouts, reading.options.date_order, Notes())[0].days
    first = np.unique(cells.codes, return_index=True)[1]
    first = first[np.isin(days[first], list(period_of))]
    periods = [period_of[day] for day in days[first].tolist()]
    written = dict(zip(periods, cells.take(first).texts(), strict=True))
    return written if len(written) == len(first) else {}
