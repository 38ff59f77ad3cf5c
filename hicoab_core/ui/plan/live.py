"""Running HiCCAB for real: add the latest sales, refit, and take the next action."""

import streamlit as st

from hicoab_core.planning.results import Plan, shelf_table
from hicoab_core.present import formats
from hicoab_core.present.sentences import shop_tests as sentences
from hicoab_core.present.tables.plan import shelf_lines
from hicoab_core.study.study import Study
from hicoab_core.ui import later_sales, state, widgets
from hicoab_core.ui.plan import table
from hicoab_core.ui.steps import STEPS

DUE_TEST = "test spec"
"""Where the Test page finds the choices that it is to design from."""


def show(study: Study, plan: Plan) -> None:
    action = state.memo("next-action", (study,), lambda: study.next_action(plan))
    widgets.section(*sentences.next_action(study.history, plan, action))
    if action.running is not None:
        widgets.link("Test", "See the test")
    elif action.due is not None and st.button("Design the test", type="primary"):
        state.workspace().drafts[DUE_TEST] = action.due
        st.switch_page(STEPS["Test"].script)
    table.show(study, shelf_lines(study, action.shelves), "next-action")
    shelves = shelf_table(study.history, action.shelves, study.plan_levers)
    shelves = shelves.assign(exploring=action.running is not None)
    widgets.csv_download(shelves, "next-action", "Download the next action")
    _add_sales(study)


def _add_sales(study: Study) -> None:
    history = study.history
    last = formats.period_phrase(history, history.period_count - 1)
    widgets.section(
        f"When the {history.period_length} is over, add its sales",
        f"The study runs to {last}. Use the same layout as before. HiCCAB refits from where it "
        "is, and keeps your rules and scenarios.",
    )
    later_sales.form(study, "Latest sales", "Add and refit", then_plan=True)
