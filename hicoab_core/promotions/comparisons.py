"""Like promotions pooled and compared: which kinds pay, and which to stop."""

import numpy as np
import pandas as pd

from hicoab_core.features.categories import categories
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.mechanics import suppliers
from hicoab_core.promotions.results import past_results

DEPTH_EDGES = (-1, 0.05, 0.15, 0.25, 0.35, 1)
DEPTH_NAMES = ("Under 5% off", "5 to 15% off", "15 to 25% off", "25 to 35% off", "Over 35% off")
QUARTERS = ("January to March", "April to June", "July to September", "October to December")
# One event is often noise, so a kind of promotion is judged only once it has run this often.
FEWEST_RUNS = 3


def labelled(ledger: PromotionLedger) -> dict[str, pd.Series]:
    """Return the last year's labels under each heading that tells some promotions from others."""
    history, rows = ledger.history, ledger.last_year
    labels = {
        "Mechanic": rows["mechanic"].map(ledger.record.past.mechanics.name),
        "Depth": pd.cut(rows["depth"], DEPTH_EDGES, labels=DEPTH_NAMES),
        "Category": rows["product"].map(categories(history)).replace("", "Other"),
        "Brand": rows["product"].map(suppliers(history)).replace("", "Other"),
        "Product": rows["product"].map(dict(enumerate(history.product_names))),
    }
    if history.first_number is None:
        quarter = history.dates(rows["period"].to_numpy()).quarter - 1
        labels["Season"] = pd.Series(pd.Categorical.from_codes(quarter, QUARTERS), rows.index)
    telling = {heading: label for heading, label in labels.items() if label.nunique() > 1}
    return telling or {"Mechanic": labels["Mechanic"]}


def by_store_group(ledger: PromotionLedger, groups: np.ndarray) -> pd.DataFrame:
    """Return the last year's results for each `label` in `groups`, which is by location."""
    response, events = ledger.record.response, ledger.last_year[["period", "product", "event"]]
    parts = (
        past_results(response, ledger.pricing, groups == name).assign(label=name)
        for name in set(groups)
    )
    return pooled(pd.concat(parts).merge(events), ["label"])


def to_stop(ledger: PromotionLedger) -> pd.DataFrame:
    """Return the last year's promotions that clearly lost, by family and mechanic, worst first."""
    rows = ledger.last_year
    kinds = pooled(rows, ["family", "mechanic"])
    kinds["products"] = rows.groupby(["family", "mechanic"])["product"].unique().to_numpy()
    losing = kinds[(kinds["high"] < 0) & (kinds["events"] >= FEWEST_RUNS)]
    if ledger.assessment.verdict == "unsupported":
        return losing[:0]
    return losing.sort_values("profit_change")


def kinds_by_category(ledger: PromotionLedger) -> pd.DataFrame:
    """Return all of history's results by `category` and `mechanic`, where there are enough."""
    rows = ledger.rows.assign(category=ledger.rows["product"].map(categories(ledger.history)))
    kinds = pooled(rows, ["category", "mechanic"])
    return kinds[kinds["events"] >= FEWEST_RUNS]
