"""Why a row is set aside."""

from enum import IntEnum


class Reason(IntEnum):
    USED = 0
    UNREADABLE = 1
    INCOMPLETE = 2
    OVERLAP = 3
    DUPLICATE = 4
    CANCELLED = 5
    FEE = 6
    RETURN = 7
    FREE = 8
    NOT_OFFERED = 9
    CURRENCY = 10
    TOTAL = 11
    FILTERED = 12
    STRAY_DATE = 13
    PART_PERIOD = 14
    ALREADY_HELD = 15
    PLANNED = 16


LABELS = {
    Reason.USED: "Used",
    Reason.UNREADABLE: "Unreadable date or figure",
    Reason.INCOMPLETE: "No date, product or figures",
    Reason.OVERLAP: "Also in another file",
    Reason.DUPLICATE: "Repeated rows",
    Reason.CANCELLED: "Cancelled orders",
    Reason.FEE: "Fees, postage and gift cards",
    Reason.RETURN: "Returns and refunds",
    Reason.FREE: "Free items",
    Reason.NOT_OFFERED: "Not on offer",
    Reason.CURRENCY: "Other currencies",
    Reason.TOTAL: "Totals of other rows",
    Reason.FILTERED: "Outside the filter",
    Reason.STRAY_DATE: "Dates far from the rest",
    Reason.PART_PERIOD: "Part periods at either end",
    Reason.ALREADY_HELD: "Periods already in the study",
    Reason.PLANNED: "Budgets and forecasts",
}

# The value of `IntakeOptions.keep` that waives each reason, where one does.
WAIVERS = {
    Reason.CANCELLED: "cancelled",
    Reason.FEE: "fees",
    Reason.RETURN: "returns",
    Reason.FREE: "free",
    Reason.CURRENCY: "currencies",
    Reason.TOTAL: "totals",
    Reason.STRAY_DATE: "stray-dates",
    Reason.PART_PERIOD: "part-periods",
}
