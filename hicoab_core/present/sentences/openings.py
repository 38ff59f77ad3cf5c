"""What is said about where else a product would sell."""

import pandas as pd

from hicoab_core.factors import wording
from hicoab_core.factors.openings import COVERAGE, LISTING_SHARE
from hicoab_core.study.study import Study


def headline(study: Study, openings: pd.DataFrame) -> str:
    """Return the product with most to gain from being stocked more widely."""
    factors = study.factors
    if openings.empty:
        return f"No {factors.noun} lacks a product that its look-alikes sell well"
    totals = openings.groupby("product")["sales"].agg(["sum", "size"])
    best = int(totals["sum"].idxmax())
    count, rate = totals["size"][best], wording.money_rate(factors, totals["sum"][best])
    more = f"{count:,} more {factors.noun}{'s' if count > 1 else ''}"
    return f"{study.history.product_names[best]} could sell about {rate} across {more}"


def caveat(study: Study) -> str:
    noun = study.factors.noun
    return (
        f"Each figure is the product's sales elsewhere in the last quarter, scaled to the {noun}'s "
        f"size and tastes, less {1 - LISTING_SHARE:.0%} because new listings tend to disappoint. "
        f"Sales should fall between low and high {COVERAGE:.0%} of the time. They are not all "
        f"gain: some would come from the {noun}'s other products. The Plan page allows for that."
    )


def sheet(study: Study, openings: pd.DataFrame) -> pd.DataFrame:
    """Return the openings with names and headings, for a page or a download."""
    history, factors = study.history, study.factors
    places = wording.level_names(factors, factors.places)
    stocking = openings["stocking"].astype(str) + " of " + openings["alike"].astype(str)
    return pd.DataFrame(
        {
            "Product": [history.product_names[at] for at in openings["product"]],
            factors.noun.capitalize(): [places[at] for at in openings["location"]],
            f"Sales a {history.period_length}": openings["sales"].round(2),
            "Low": openings["low"].round(2),
            "High": openings["high"].round(2),
            "Look-alikes with it": stocking,
            "Sold there before": openings["before"].map({True: "Yes", False: "No"}),
        }
    )
