"""The largest inputs that are read. Each is checked before the work that it bounds."""

from dataclasses import dataclass

from hicoab_core.errors import InputError

MEGABYTE = 1 << 20
# A shorter history is read, but cannot be fitted.
FEWEST_PERIODS = 8


@dataclass(frozen=True)
class SizeCap:
    most: int
    unit: str
    cure: str

    def check(self, amount: float, subject: str) -> None:
        if amount > self.most:
            raise InputError(
                f"{subject} is over the limit of {self.most:,} {self.unit}. {self.cure}"
            )


_EXPORT_LESS = "Export a shorter span of time or fewer columns, or total the sales by week."

FILE_SIZE = SizeCap(1024, "MB", _EXPORT_LESS)
UNPACKED_SIZE = SizeCap(1024, "MB unpacked", _EXPORT_LESS)
MARKUP_SIZE = SizeCap(100, "MB for a table in HTML or XML", "Save it as CSV or .xlsx.")
PACKED_FILES = SizeCap(2_000, "files in an archive", "Join them into fewer files.")
ROWS = SizeCap(20_000_000, "rows", _EXPORT_LESS)
COLUMNS = SizeCap(5_000, "columns", "Export a row for each date, location and product.")
CELLS = SizeCap(200_000_000, "cells", _EXPORT_LESS)
SHEET_CELLS = SizeCap(30_000_000, "cells in a sheet", "Delete stray cells, or save it as CSV.")
CATEGORIES = SizeCap(2_000, "different values", "Leave it out, or group its values.")
PROMOTION_KINDS = SizeCap(50, "kinds of promotion", "Leave it out, or group its values.")
PRODUCTS = SizeCap(5_000, "products kept apart", "Lower --max-products.")
LOCATIONS = SizeCap(5_000, "locations", "Choose a broader column, such as region, as the location.")
PERIODS = SizeCap(20_000, "periods", "Check the dates, or choose a longer period.")
