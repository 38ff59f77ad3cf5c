"""Products sold by the piece and by the box, where no column says which a row is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.records import Rows

# No clearance leaves a gap of this factor in one product's prices, with nothing between.
_LEAST_GAP = 4.5
# Each level needs this many rows, and this share of the product's. Fewer are slips.
_FEWEST_ROWS, _LEAST_SHARE = 5, 0.05
# The quartiles of one level's prices are within this factor. A category's are further apart.
_ONE_LEVEL = 1.3
# The question reaches the verdict if the packs have more than this share of the revenue.
_MATTERS = 0.05


@dataclass(frozen=True)
class PackPrice:
    """A product's rows that are priced `above` this are packs of so many `pieces`."""

    above: float
    pieces: int


def find_pack_prices(rows: Rows, notes: Notes) -> dict[str, PackPrice]:
    """Ask about products with two prices far apart. Returns them, by id, if they are packs."""
    sold = rows.used & (rows.price > 0) & (rows.units > 0)
    prices = pd.Series(rows.price[sold]).groupby(rows.product.codes[sold])
    ends = prices.agg(["min", "max", "size"])
    wide = (ends["max"] >= _LEAST_GAP * ends["min"]) & (ends["size"] >= 2 * _FEWEST_ROWS)
    packs = {
        rows.product.values[code]: pack
        for code in ends.index[wide]
        if (pack := _two_levels(prices.get_group(code).to_numpy()))
    }
    if not packs:
        return {}
    pieces = pieces_by_price(rows, packs)
    dear = sold & (pieces > 1)
    answer = notes.choose(
        "packs",
        f"Some rows of {listing(rows.product_names(dear), most=3)} are at about "
        f"{np.median(pieces[dear]):.0f} times the price of the others {rows.tally(dear)}. Are "
        "they in a larger unit, such as a box?",
        {"written": "No, the prices really differ", "pieces": "Yes, count them in pieces"},
        "written",
        matters=rows.revenue[dear].sum() > _MATTERS * rows.revenue[sold].sum(),
    )
    return packs if answer == "pieces" else {}


def pieces_by_price(rows: Rows, packs: dict[str, PackPrice]) -> Floats:
    """How many pieces each row's unit holds."""
    by_product = [packs.get(product, PackPrice(np.inf, 1)) for product in rows.product.values]
    is_pack = rows.price > rows.product.spread([pack.above for pack in by_product])
    return np.where(is_pack, rows.product.spread([pack.pieces for pack in by_product]), 1.0)


def _two_levels(prices: Floats) -> PackPrice | None:
    """Split one product's prices at their widest gap, if that leaves two steady levels."""
    fewest = max(_FEWEST_ROWS, int(_LEAST_SHARE * len(prices)))
    inner = np.sort(prices)[fewest - 1 : len(prices) - fewest + 1]
    gaps = inner[1:] / inner[:-1]
    if gaps.max() < _LEAST_GAP:
        return None
    split = float(inner[gaps.argmax()] * np.sqrt(gaps.max()))
    cheap, dear = prices[prices < split], prices[prices > split]
    if any(np.quantile(x, 0.75) > _ONE_LEVEL * np.quantile(x, 0.25) for x in (cheap, dear)):
        return None
    return PackPrice(split, round(np.median(dear) / np.median(cheap)))
