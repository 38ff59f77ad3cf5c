"""Why a row is set aside."""

from enum import IntEnum


class Reason(IntEnum):
    """Whether a row is used, or why not. `waiver` is its name for `--keep`, if it has one."""

    label: str
    waiver: str

    def __new__(cls, label: str, waiver: str = "") -> "Reason":
        reason = int.__new__(cls, len(cls.__members__))
        reason._value_, reason.label, reason.waiver = int(reason), label, waiver
        return reason

    USED = "Used"
    UNREADABLE = "Unreadable date or figure"
    INCOMPLETE = "No date, product or figures"
    OVERLAP = "Also in another file"
    DUPLICATE = "Repeated rows"
    CANCELLED = "Cancelled orders", "cancelled"
    FEE = "Fees, postage and gift cards", "fees"
    RETURN = "Returns and refunds", "returns"
    FREE = "Free items", "free"
    NOT_OFFERED = "Not on offer"
    CURRENCY = "Other currencies", "currencies"
    TOTAL = "Totals of other rows", "totals"
    FILTERED = "Outside the filter"
    STRAY_DATE = "Dates far from the rest", "stray-dates"
    PART_PERIOD = "Part periods at either end", "part-periods"
    ALREADY_HELD = "Periods already in the study"
    PLANNED = "Budgets and forecasts"
    MOVEMENT = "Stock movements, not sales", "movements"
    IMPOSSIBLE = "Impossibly large figures", "outliers"
    LEVEL = "Another level of location"
    REPLACED = "Replaced by corrected sales"
    KIT_PART = "Parts of kits", "kit-parts"


KEEPABLE = {reason.waiver: reason.label for reason in Reason if reason.waiver}
