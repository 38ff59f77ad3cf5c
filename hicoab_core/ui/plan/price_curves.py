"""How one product's price moves its own units and the whole shelf's reward."""

import numpy as np
import streamlit as st

from hicoab_core.planning.results import Plan
from hicoab_core.present.figures import plan as figures
from hicoab_core.study.study import Study
from hicoab_core.ui import widgets
from hicoab_core.ui.plan import draft, pickers


def show(study: Study, plan: Plan) -> None:
    if study.fits["lines"].assessment.verdict == "unsupported":
        widgets.notice("This history cannot show what another price would earn.")
        return
    engine, scenario = draft.engine(study), draft.current(study)
    outcome = engine.outcome(scenario)
    shelves, names = outcome.shelves, outcome.history.product_names
    row = st.container(horizontal=True)
    with row:
        location = pickers.location(study.history, plan, "curve-location")
    where = slice(None) if location is None else slice(location, location + 1)
    sold = np.bincount(study.history.lines["product"], study.history.lines["revenue"], len(names))
    sold[outcome.history.products.index.isin(study.history.pooled_products)] = 0
    stocked = [at for at in np.argsort(-sold).tolist() if shelves.offered[where, at].any()]
    if not stocked:
        widgets.notice("Nothing is on this shelf. Stock a product under What if.")
        return
    product = row.selectbox(
        "Product", stocked, format_func=names.__getitem__, key=draft.key("curve"), width=480
    )
    curve = engine.price_curve(scenario, shelves, product, location)
    if len(curve) == 1:
        widgets.notice("History does not show how shoppers respond to this product's price.")
        return
    now = float(shelves.price[where, product][shelves.offered[where, product]].mean())
    widgets.chart(figures.price_response(study, curve, now))
    basis = "the current shelves" if outcome.unchanged else "the shelves under What if"
    widgets.note(f"For {basis}, over the prices that history shows.")
