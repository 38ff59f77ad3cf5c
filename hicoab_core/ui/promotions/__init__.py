"""The Promotions page: which ones paid, and a better calendar."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from hicoab_core.features.categories import categories
from hicoab_core.planning.margins import ASSUMED_MARGIN
from hicoab_core.present import text
from hicoab_core.present.figures import promotions as figures
from hicoab_core.present.figures.bars import ranked_bars
from hicoab_core.present.sentences import promotions as words
from hicoab_core.present.tables.promotions import EVENT_FORMATS, event_table
from hicoab_core.promotions import comparisons
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.mechanics import suppliers
from hicoab_core.promotions.spec import PromotionTerms
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.promotions import calendar

_MOST_LISTED, _STORE_GROUP = 5, "Store group"


def show() -> None:
    study = state.study()
    ledger = study.promotion_ledger
    notes = text.without_flags(" ".join(words.notes(ledger)))
    if ledger.empty:
        widgets.answer(words.NONE_FOUND, detail=notes)
        return
    widgets.answer(
        words.headline(ledger), *words.key_figures(ledger, ledger.last_year), detail=notes
    )
    if study.saved_calendar and len(due := study.saved_calendar.earned(ledger)):
        widgets.notice(words.earned(study.history, due))
    tabs = {"What paid": _what_paid, "Each promotion": _each, "Better calendar": calendar.changes}
    tabs |= {"Edit the draft": calendar.grid, "Margins and funding": _terms}
    widgets.views("promotions-tab", tabs, study, ledger)


def _what_paid(study: Study, ledger: PromotionLedger) -> None:
    labels, currency = comparisons.labelled(ledger), study.history.currency
    if ledger.assessment.verdict == "unsupported":
        given = ledger.last_year.groupby("product")["discount"].sum()
        names = [study.history.product_names[product] for product in given.index]
        widgets.chart(ranked_bars(names, given.to_numpy(), "Discounts given, by product"))
    else:
        stops = words.stop_list(ledger)[:_MOST_LISTED]
        left, right = st.columns(2, gap="large")
        with left:
            widgets.section(
                "Which to stop", "" if stops else "No product's promotions clearly lose."
            )
            widgets.points(stops)
        with right:
            pays = state.memo(
                "funding", (ledger,), lambda: words.funding_effect(ledger), common=True
            )
            widgets.section("What pays", pays)
            st.markdown("\n".join(f"- {text.markdown(line)}" for line in words.lessons(ledger)))
        headings = [*labels, *([_STORE_GROUP] if len(study.history.locations) > 1 else [])]
        heading = st.segmented_control("Compare by", headings, default=headings[0], required=True)
        if heading == _STORE_GROUP:
            kinds = comparisons.by_store_group(ledger, study.location_groups()["group"].to_numpy())
        else:
            kinds = pooled(ledger.last_year.assign(label=labels[heading]), ["label"])
        widgets.charts(
            figures.comparison(kinds, currency), figures.waterfall(ledger.last_year, currency)
        )
    widgets.verdict(ledger.assessment)


def _each(study: Study, ledger: PromotionLedger) -> None:
    table = event_table(ledger, ledger.rows).iloc[::-1]
    names = dict(zip(table["Promotion"], table["From"] + ", " + table["Products"], strict=True))
    event = st.selectbox("Promotion", list(names), format_func=names.__getitem__)
    widgets.chart(
        figures.waterfall(ledger.rows[ledger.rows["event"] == event], study.history.currency)
    )
    widgets.table(table, "promotions", EVENT_FORMATS)


def _terms(study: Study, ledger: PromotionLedger) -> None:
    """Ask for margins and funding: overall in the first row, then by category and by supplier."""
    plan, terms, history = study.recipe.plan, ledger.terms, study.history
    aisles, brands = (sorted(set(labels(history)) - {""}) for labels in (categories, suppliers))
    margins = [
        plan.margin,
        *map(plan.category_margins.get, aisles),
        *map(terms.supplier_margins.get, brands),
    ]
    funding = [terms.funding, *map(terms.funding_by.get, aisles + brands)]
    stated = 100 * pd.DataFrame({"Margin (%)": margins, "Supplier pays (%)": funding}, dtype=float)
    widgets.note(
        "A supplier's figure goes before its category's, and that before the first row. If blank, "
        f"the margin is that in the file or {ASSUMED_MARGIN:.0%}. {words.funding_effect(ledger)}"
    )
    with st.form("promotion-terms", border=False):
        stated.insert(0, "For", ["Everything", *aisles, *brands])
        locked = ["For", *(["Margin (%)"] if history.has_costs else [])]
        typed = st.data_editor(stated, hide_index=True, disabled=locked, placeholder="–", width=560)
        costs = {
            lever: st.number_input(
                text.markdown(
                    f"Cost of “{lever}” for one product, location and {history.period_length}"
                ),
                min_value=0.0,
                value=terms.lever_costs.get(lever, 0.0),
                width=560,
            )
            for lever in ledger.record.mechanics.support_names
        }
        if not st.form_submit_button("Use these figures", type="primary"):
            return
    margin, share = (
        (column / 100).round(6).dropna() for _, column in typed.set_index("For").items()
    )
    plan = replace(
        plan, margin=margin.get("Everything"), category_margins=margin.filter(aisles).to_dict()
    )
    by_name = share.filter(aisles + brands).to_dict(), margin.filter(brands).to_dict()
    terms = PromotionTerms(share.get("Everything"), *by_name, costs)
    state.change_recipe(plan=plan, promotions=terms)
