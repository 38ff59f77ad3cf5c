"""The shelf that HiCCAB chose in a replayed period, beside the shelf that was run."""

import numpy as np
import pandas as pd

from hicoab_core.present import formats, text
from hicoab_core.replay.results import EVERY_LOCATION, Replay
from hicoab_core.study.study import Study

RUN, CHOSEN = "Price that was run", "HiCCAB's price"
_CHANGES = ("Added", "Dropped", "Dearer", "Cheaper", "Same")
_MOVES = {
    "Added": ("adds", "product"),
    "Dropped": ("drops", "product"),
    "Dearer": ("raises", "price"),
    "Cheaper": ("lowers", "price"),
}
_HALF_A_CENT = 0.005


def shelf_comparison(study: Study, replay: Replay, period: int, location: int) -> pd.DataFrame:
    """A row for each product on either shelf, changes first."""
    offers, shelves = study.offers, replay.shelves
    ran = (offers.period == period) & (offers.location == location)
    chosen = shelves[
        (shelves["period"] == period) & shelves["location"].isin([location, EVERY_LOCATION])
    ]
    table = pd.DataFrame(
        {
            RUN: pd.Series(offers.price[ran], index=offers.product[ran]),
            CHOSEN: pd.Series(chosen["price"].to_numpy(float), index=chosen["product"].to_numpy()),
        }
    )
    move = table[CHOSEN] - table[RUN]
    tests = [table[RUN].isna(), table[CHOSEN].isna(), move > _HALF_A_CENT, move < -_HALF_A_CENT]
    kind = np.select(tests, range(len(tests)), len(tests))
    table.insert(0, "Product", [study.history.product_names[at] for at in table.index])
    table["Change"] = [_CHANGES[at] for at in kind]
    return table.iloc[np.argsort(kind, kind="stable")].reset_index(drop=True)


def shelf_summary(table: pd.DataFrame) -> str:
    counts = table["Change"].value_counts().reindex(_CHANGES, fill_value=0)
    moves = [
        f"{verb} {formats.count(counts[change], noun)}"
        for change, (verb, noun) in _MOVES.items()
        if counts[change]
    ]
    return f"HiCCAB {text.listing(moves) or 'chooses the same shelf'}."
