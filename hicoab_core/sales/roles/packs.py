"""A column that gives each row's unit of measure, where pieces and boxes are mixed."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.values.cells import Cells

_MOST_KINDS = 20
# One product's prices must be this far apart: under a heading that names a unit, and under any.
_NAMED_GAP, _UNNAMED_GAP = 1.5, 3
# If a piece costs the same within this factor in every pack, the mix of packs moves no price.
_SAME_PRICE = 1.05
# The first number that is not a size: 12 in "Box of 12" and 6 in "6 x 330ml", but none in "5 kg".
_COUNT = r"(?i)(?<![\d.,])(\d{1,4})(?![\d.,]|\s?(?:k?g|[mc]?l|oz|lbs?)\b)"


def pieces_in(cells: Cells) -> Floats:
    """How many pieces each row's unit holds, by what it is called. One where it does not say."""
    names = cells.values.str.replace(r"(?i)^(?:dozen|doz|dz)\.?$", "12", regex=True)
    return cells.spread(pd.to_numeric(names.str.extract(_COUNT)[0]).fillna(1).clip(lower=1))


def guess_unit_of_measure(guess: Guess) -> None:
    """Find a label under which one product has prices far apart.

    Rows are counted in pieces if the label says how many, and that evens the prices out. Otherwise
    each unit is a product of its own, so that a change in the mix is no change of price.
    """
    product = guess.column("product") or guess.column("product_name")
    if product is None or guess.column("unit_of_measure"):
        return
    paid, products = guess.figures.paid(), guess.sample.columns[product]
    for column in guess.free():
        cells, named = guess.sample.columns[column], vocabulary.is_known(column, "unit_of_measure")
        labelled = named or not (guess.figures.is_numeric(column) or vocabulary.is_known(column))
        other = vocabulary.says(column, vocabulary.PERSONAL, vocabulary.PROMOTION)
        if other or not labelled or not 1 < len(cells.values) <= _MOST_KINDS:
            continue
        if not _price_gap(paid, products, cells) >= (_NAMED_GAP if named else _UNNAMED_GAP):
            continue
        even = _price_gap(paid / pieces_in(cells), products, cells) < _SAME_PRICE
        if not even and guess.column("variant"):
            continue
        guess.roles[column] = "unit_of_measure" if even else "variant"
        guess.notes.ask(
            "unit",
            f'A product\'s price differs widely with "{column}", as if it were sold in several '
            "units. How should they be counted?",
            "Count them all in pieces" if even else "Study each unit as a product of its own",
            {"Add them up as they are": f"column ignore={column}"},
            matters=False,
        )
        return


def _price_gap(paid: Floats, products: Cells, units: Cells) -> float:
    """The dearest unit's price over the cheapest's, for the typical product that has several."""
    prices = pd.Series(np.where(paid > 0, paid, np.nan)).groupby([products.codes, units.codes])
    ends = prices.median().dropna().groupby(level=0).agg(["min", "max", "size"]).query("size > 1")
    return float((ends["max"] / ends["min"]).median())
