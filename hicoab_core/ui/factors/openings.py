"""Where else would this sell? Products that a location lacks and its look-alikes sell."""

import pandas as pd

from hicoab_core.factors import wording
from hicoab_core.factors.openings import COVERAGE, LISTING_SHARE, openings
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets


def show(study: Study) -> None:
    fit, factors, history = study.fits.get("lines"), study.searched_factors, study.history
    if fit is None:
        widgets.notice("This comes from the default method. Making a plan fits that.")
        return
    noun, names, places = factors.noun, history.product_names, history.location_names
    rows = state.memo("openings", (fit,), lambda: openings(factors, study.offers, fit.model))
    if rows.empty:
        widgets.section(f"No {noun} lacks a product that its look-alikes sell well")
        return
    totals = rows.groupby("product")["sales"].sum()
    widgets.section(
        f"{names[int(totals.idxmax())]} could sell about "
        f"{wording.money_rate(factors, totals.max())} in the {noun}s that lack it",
        f"Each figure is the product's sales elsewhere in the last quarter, scaled to the {noun}'s "
        f"size and tastes, less {1 - LISTING_SHARE:.0%} because new listings can disappoint. The "
        f"range from low to high is an {COVERAGE:.0%} interval. Some of these sales would come "
        f"from the {noun}'s other products, which the Plan page allows for.",
    )
    money = {"sales": f"Sales a {history.period_length}", "low": "Low", "high": "High"}
    sheet = {
        "Product": [names[at] for at in rows["product"]],
        noun.capitalize(): [places[at] for at in rows["location"]],
        **{heading: rows[column].round(2) for column, heading in money.items()},
        "Look-alikes with it": rows["stocking"],
        "Sold there before": rows["before"].map({True: "Yes", False: "No"}),
    }
    forms = dict.fromkeys(money.values(), "%,.0f" if rows["sales"].median() >= 10 else "money")
    widgets.table(pd.DataFrame(sheet), "where else it would sell", forms, True, history.currency)
