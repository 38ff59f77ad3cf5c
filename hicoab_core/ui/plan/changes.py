"""The add, drop and reprice list."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from hicoab_core.planning.results import Plan, shelf_table
from hicoab_core.present import text
from hicoab_core.present.figures import plan as figures
from hicoab_core.present.formats import count
from hicoab_core.present.tables import plan as tables
from hicoab_core.study.study import Study
from hicoab_core.ui import widgets
from hicoab_core.ui.plan import act, pickers, table

# Wording each change's reason takes a moment, and a free plan for a chain has thousands.
_MOST_LISTED = 300


def show(study: Study, plan: Plan) -> None:
    if plan.changes.empty:
        widgets.notice("Nothing changes. Loosen a rule to give the plan more room.")
    else:
        _changes(study, plan)
    with st.container(horizontal=True):
        if not plan.changes.empty:
            every_change = partial(tables.line_changes, study, plan)
            widgets.csv_download(every_change, "plan-changes", "Download every change")
        shelves = shelf_table(study.history, plan.planned, study.plan_levers)
        widgets.csv_download(shelves, "plan-shelves", "Download the planned shelves")
    if not plan.spec.practical:
        notes(plan)
        panel = st.expander("Put it into practice", type="compact", key="act", on_change="rerun")
        if panel.open and not plan.changes.empty:
            with panel:
                act.downloads(study, plan, accepted=False)
        next_steps()


def next_steps() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        widgets.next_step("Test", "Test it in the shops")
        widgets.link("Report", "Make a report")


def notes(plan: Plan) -> None:
    if plan.notes:
        with st.expander(f"Before acting: {count(len(plan.notes), 'note')}", type="compact"):
            for note in plan.notes:
                st.markdown(text.markdown(text.without_flags(note)))


def _changes(study: Study, plan: Plan) -> None:
    location = pickers.location(study.history, plan, "changes-location")
    changes = plan.changes
    if location is not None:
        changes = changes[changes["location"] == location]
    if changes.empty:
        widgets.notice("Nothing changes at this location.")
        return
    largest = changes.loc[changes["worth"].abs().nlargest(_MOST_LISTED).index]
    shown = tables.line_changes(study, replace(plan, changes=largest))
    if plan.verdict == "unsupported":
        detail = "This history does not support these changes. Treat them as ideas to test."
        widgets.section("What the model would change", detail)
        shown = shown.drop(columns=["Worth", "Why", "Factor behind it"])
    else:
        charts = [figures.change_worths(study, plan, location)]
        if location is None and np.count_nonzero(plan.current.sizes) > 1:
            charts.append(figures.location_gains(study, plan))
        widgets.charts(*charts)
        detail = f"Worth is {plan.reward} a {study.history.period_length}, and adds up to the gain."
        if len(plan.decisions) > 1:
            detail += " Changes affect each other, so decisions share it out a little differently."
        widgets.section("Every change", detail)
    table.show(study, shown.drop(columns=["Location id", "Product id"]), "changes")
    if len(shown) < len(changes):
        widgets.note(f"These are the largest of {len(changes):,}. The download has them all.")
