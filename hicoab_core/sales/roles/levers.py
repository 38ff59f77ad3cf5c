"""A promotion column as numbers: a depth, a flag, or a flag for each kind."""

from collections.abc import Collection

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.sales import limits, vocabulary
from hicoab_core.sales.options import DecimalMark
from hicoab_core.sales.values import numbers
from hicoab_core.sales.values.cells import Cells, matching

# Up to this many kinds of promotion each get a flag of their own.
MOST_KINDS = 12
_ANY = "any"


def lists_promotions(cells: Cells) -> bool:
    """Whether a column, whatever its name, tells regular prices from promotions."""
    if len(cells.values) > MOST_KINDS:
        return False
    plain = matching(cells.values, vocabulary.NO_PROMOTION)
    named = matching(cells.values, r"(?:on )?(?:promo\w*|markdown|clearance|discount\w*|deal)")
    return bool(plain.any() and named.any())


def is_depth(column: str, cells: Cells, figures: Floats) -> bool:
    """Whether a lever's cells are amounts or flags, as opposed to names or code numbers."""
    if numbers.share_read(cells, figures) <= numbers.NUMERIC_SHARE:
        return bool(numbers.is_missing(cells).all())
    return not (vocabulary.says(column, vocabulary.CODE) and np.nanmax(figures) > 1)


def lever_values(
    column: str, cells: Cells, decimal: DecimalMark | None, held: Collection[str] | None
) -> dict[str, Floats]:
    """The levers that a column gives, by name, with a number for each row. Blanks are 0.

    Numbers give one lever. Names give a flag for each kind, or one flag if there are too many. For
    a later file, `held` is the study's levers, which settle that choice.
    """
    figures = numbers.parse_flags(cells, decimal)
    if is_depth(column, cells, figures):
        return {column: np.nan_to_num(figures)}
    cells = cells.renamed(cells.values.str.lower())
    plain = matching(cells.values, vocabulary.NO_PROMOTION)
    kinds = cells.values[~plain].sort_values()
    merged = f"{column}: {_ANY}"
    if (len(kinds) > MOST_KINDS and plain.any()) if held is None else merged in held:
        return {merged: cells.spread(~plain) * 1.0}
    limits.PROMOTION_KINDS.check(len(kinds), f'The column "{column}"')
    return {f"{column}: {kind}": (cells.codes == code) * 1.0 for code, kind in kinds.items()}
