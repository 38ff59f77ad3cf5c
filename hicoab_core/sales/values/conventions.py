"""Settling, for a whole file, what comes first in a date and which mark is the decimal."""

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.errors import InputError
from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.options import DateOrder, DecimalMark, QuestionError
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.calendar import calendar_parts
from hicoab_core.sales.roles.cost_roles import stock_left
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.roles.table import FIGURE_ROLES
from hicoab_core.sales.values import dates, numbers
from hicoab_core.sales.values.cells import Cells
from hicoab_core.sales.values.dates import Dates


def read_dates(layouts: list[Layout], order: DateOrder | None, notes: Notes) -> list[Dates]:
    """Each file's dates. A file that cannot tell its order takes that of the others."""
    everything = [_readings(layout) for layout in layouts]
    if order is not None:
        return [
            _checked(layout, next((d for d in found if d.order == order), found[0]), found)
            for layout, found in zip(layouts, everything, strict=True)
        ]
    open_readings = [dates.fullest(found) for found in everything]
    shown = {found[0].order for found in open_readings if len(found) == 1} - {None}
    if not shown:
        shown = {
            left[0].order for left in map(dates.plausible, open_readings) if len(left) == 1
        } - {None}
    chosen = []
    for layout, found, left in zip(layouts, everything, open_readings, strict=True):
        agreed = [d for d in left if {d.order} == shown]
        settled = agreed or dates.plausible(left)
        if len(settled) > 1 and settled[0].share_read > 0:
            raise _date_question(layout, settled)
        if len(left) > 1 and {"day", "month"} <= {d.order for d in left} and len(layouts) == 1:
            notes.warn(
                f"The dates in {layout.table.name} were read {settled[0].order} first, the only "
                "way that spaces them evenly. If that is wrong, set the order (--date-order)."
            )
        chosen.append(_checked(layout, settled[0], found))
    return chosen


def _readings(layout: Layout) -> list[Dates]:
    columns = layout.columns("date")
    parts = calendar_parts(columns)
    if "year" in parts and ("week" in parts or "month" in parts):
        return [dates.from_parts({part: layout.table.columns[c] for part, c in parts.items()})]
    return dates.readings(layout.table.columns[columns[0]], columns[0])


def _checked(layout: Layout, chosen: Dates, candidates: list[Dates]) -> Dates:
    """Return `chosen`, unless some dates can be read only in another order, which is refused."""
    for other in candidates:
        contrary = np.isnan(chosen.days) & np.isfinite(other.days)
        if contrary.any() and other.order != "year":
            cell = layout.table.cite(layout.columns("date")[0], contrary)
            raise InputError(
                f"{cell} has the {other.order} first, but the column is being read "
                f"{chosen.order} first. Write all the dates one way, such as 2025-01-31, or "
                "change the order (--date-order)."
            )
    return chosen


def _date_question(layout: Layout, candidates: list[Dates]) -> QuestionError:
    known = np.isfinite(candidates[0].days) & np.isfinite(candidates[1].days)
    row = int(np.argmax(known & (candidates[0].days != candidates[1].days)))
    spelt = {str(d.order): _spell(d.days[row]) for d in candidates}
    return QuestionError(
        f"{layout.table.cite(layout.columns('date')[0], row)} could be "
        f"{' or '.join(spelt.values())}, and no other date shows whether the "
        f"{' or the '.join(spelt)} comes first.",
        "date_order",
        {order: f"{order.title()} first: {text}" for order, text in spelt.items()},
    )


def _spell(day: float) -> str:
    if np.isnan(day):
        return "no date"
    return np.datetime64(int(day), "D").item().strftime("%d %B %Y").lstrip("0")


def decimal_of(layout: Layout, given: DecimalMark | None) -> DecimalMark | None:
    """The mark that the file's figures show, or else the given one, or else its format's."""
    figures = [layout.table.columns[c] for c, role in layout.roles.items() if role in FIGURE_ROLES]
    shown = {mark for cells in figures for mark in numbers.shown_marks(cells)}
    if len(shown) == 1:
        return shown.pop()
    if given is None and not shown and layout.table.delimiter in (",", ""):
        return "point"
    return given


def read_figures(
    layout: Layout, column: str, decimal: DecimalMark | None, given: DecimalMark | None
) -> Floats:
    """A column's numbers, asking for the decimal mark where it matters and nothing shows it."""
    cells = layout.table.columns[column]
    unclear = numbers.ambiguous(cells)
    if unclear.any() and len(numbers.shown_marks(cells)) != 1:
        if decimal is None or _hides_thousands(cells, unclear, decimal):
            decimal = given
        if decimal is None:
            raise QuestionError(
                f"{layout.table.cite(column, unclear)} could have a decimal mark "
                "or a thousands mark.",
                "decimal",
                {"point": "Decimal point: 1,234.50", "comma": "Decimal comma: 1.234,50"},
            )
    if layout.roles[column] == "stock":
        return stock_left(column, numbers.parse_flags(cells, decimal))
    figures = numbers.parse_numbers(cells, decimal) * vocabulary.scale_of(column)
    rate = layout.roles[column] in ("price", "regular_price", "cost", "margin")
    # Among amounts, an accountant's dash is 0.
    return figures if rate else np.where(cells.matches(numbers.DASH), 0.0, figures)


def _hides_thousands(cells: Cells, unclear: Bools, decimal: DecimalMark) -> bool:
    """Whether a 1.234 stands among whole numbers such as 987, and so is hardly a fraction."""
    figures = numbers.parse_numbers(cells, decimal)
    rest = figures[~unclear & np.isfinite(figures)]
    as_fractions = (figures[unclear] % 1 != 0).any()
    return bool(as_fractions and len(rest) and (rest % 1 == 0).all() and rest.max() >= 100)


def common_kind(layouts: list[Layout], read: list[Dates]) -> dates.DateKind:
    kinds = {found.kind for found in read}
    if "number" in kinds and len(kinds) > 1:
        numbered = [x.table.name for x, d in zip(layouts, read, strict=True) if d.kind == "number"]
        raise InputError(
            f"The periods are numbered in {listing(numbered)} but dated in the other files. "
            "Use one or the other throughout."
        )
    return kinds.pop() if len(kinds) == 1 else "day"
