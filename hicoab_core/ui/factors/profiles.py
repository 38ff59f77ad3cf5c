"""One product's profile, or one location's."""

import numpy as np
import pandas as pd
import streamlit as st

from hicoab_core.factors import wording
from hicoab_core.factors.groups import store_groups
from hicoab_core.factors.headings import spoken_heading, spoken_value
from hicoab_core.factors.profiles import look_alikes, standouts
from hicoab_core.features.availability import latest_shelves
from hicoab_core.present import formats, text
from hicoab_core.present.figures import factors as figures
from hicoab_core.study.study import Study
from hicoab_core.ui import widgets

_MOST_FACTS, _MOST_STANDOUTS = 5, 5


def show(study: Study) -> None:
    """Show the profile of the product or location that the user picks, largest first."""
    factors, history = study.factors, study.history
    pooled = history.products.index.isin(history.pooled_products)
    sales = {"product": factors.places.product_shares * ~pooled}
    sales |= {"location": factors.places.level_shares} if len(history.locations) > 1 else {}
    names = {"product": history.product_names, "location": history.location_names}
    nouns = {"product": "Product", "location": factors.noun.capitalize()}
    chosen = st.selectbox(
        "Profile of",
        [(k, int(at)) for k in sales for at in np.argsort(-sales[k]) if sales[k][at] > 0],
        format_func=lambda each: f"{nouns[each[0]]} · {names[each[0]][each[1]]}",
        width=480,
    )
    if chosen is not None:
        kind, at = chosen
        (_product if kind == "product" else _location)(study, at)


def _product(study: Study, at: int) -> None:
    factors, history = study.factors, study.history
    sold, count = factors.places.sold[:, at].sum(), len(history.locations)
    lead = (
        f"{history.product_names[at]} takes {wording.money_rate(factors, sold / factors.periods)}, "
        f"{formats.percent(sold / factors.places.sold.sum())} of sales."
    )
    stocking = int(latest_shelves(history, study.offers).offered[:, at].sum())
    carried = f" It is now in {stocking:,} of {formats.count(count, factors.noun)}."
    _introduce(lead + carried if count > 1 else lead, history.products.iloc[at])
    charts = [figures.product_places(factors, at), *figures.product_cycles(factors, at)]
    widgets.charts(*filter(None, charts))
    widgets.link("Plan", "See how it answers to price, under Price curves")


def _location(study: Study, at: int) -> None:
    factors, history = study.factors, study.history
    names, noun = history.location_names, factors.noun
    groups = store_groups(factors, study.recipe.factors).labels
    takings = factors.places.sold[at].sum() / max(factors.traded[:, at].sum(), 1)
    lead = f"This {noun} takes {wording.money_rate(factors, takings)}."
    group = f" Its group is “{groups[at]}”." if len(set(groups)) > 1 else ""
    _introduce(lead + group, history.locations.iloc[at])
    left, right = st.columns(2, gap="large")
    with left:
        over, under = standouts(factors, np.arange(len(names)) == at, _MOST_STANDOUTS)
        if over or under:
            lean = wording.what([(over + under)[0].products])
            title = f"It {'over' if over else 'under'}-buys {lean}"
            widgets.chart(figures.standout_bars(title, over + under), "profile-tastes")
        else:
            st.markdown(f"It buys much as the other {noun}s do.")
    alike = look_alikes(factors, at)
    if not len(alike):
        return
    with right:
        st.markdown("#### Its look-alikes", anchors=False)
        st.markdown(text.markdown(wording.spoken_list([names[k] for k in alike]) + "."))


def _introduce(lead: str, attributes: pd.Series) -> None:
    st.markdown(text.markdown(lead))
    facts = [
        f"{wording.capital(spoken_heading(str(heading)))}: "
        + (formats.number(value) if isinstance(value, float) else spoken_value(value))
        for heading, value in attributes.dropna().head(_MOST_FACTS).items()
    ]
    if facts:
        widgets.note(" · ".join(facts))
