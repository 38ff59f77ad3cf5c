"""Picking up earlier work: a saved study, or a recipe on new sales."""

import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.present.text import without_flags
from hicoab_core.progress import portion
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.background import Job
from hicoab_core.ui.data.attempt import Upload
from hicoab_core.ui.workspace import PREVIOUS


def show(study: Study | None) -> None:
    widgets.section("Pick up earlier work")
    with st.expander("Open a saved study", icon=":material/folder_open:"):
        _saved_study()
    with st.expander("Apply a recipe to new sales", icon=":material/receipt_long:"):
        _recipe(study)
    workspace = state.workspace()
    if workspace.has_study(PREVIOUS) and st.button(
        "Go back to this study as it was before its sales changed",
        icon=":material/undo:",
        type="tertiary",
    ):
        workspace.put(workspace.study(PREVIOUS) or study)
        st.rerun()


def _saved_study() -> None:
    upload = st.file_uploader("A study downloaded from HiCCAB", key=state.widget_key("saved"))
    # The uploader keeps its file after a failure, which must not start the job again.
    if upload is not None and st.session_state.get("opened_upload") != upload.file_id:
        st.session_state["opened_upload"] = upload.file_id
        jobs.begin(jobs.OPENING, "Opening the study", lambda job: Study.open(upload.getvalue()))


def _recipe(study: Study | None) -> None:
    widgets.note("A recipe is every choice behind a study. Apply it to next month's export.")
    left, right = st.columns(2)
    fallback = "" if study is None else " (leave empty for the open study's)"
    chosen = left.file_uploader(f"Recipe{fallback}", type="toml", key=state.widget_key("recipe"))
    sales = right.file_uploader("Sales", accept_multiple_files=True, key=state.widget_key("new"))
    products = left.file_uploader("Product table, if any", key=state.widget_key("new products"))
    locations = right.file_uploader("Location table, if any", key=state.widget_key("new places"))
    costs = left.file_uploader("Cost table, if any", key=state.widget_key("new costs"))
    if st.button("Read and fit", disabled=not sales or (chosen is None and study is None)):
        if chosen is not None:
            recipe = Recipe.from_toml(chosen.getvalue(), chosen.name)
        else:
            recipe = state.study().recipe
        tables = [widgets.source(x) if x else None for x in (products, locations, costs)]
        _apply(recipe, Upload(tuple(map(widgets.source, sales)), tables[0], tables[1], tables[2]))


def _apply(recipe: Recipe, upload: Upload) -> None:
    def work(job: Job) -> Study:
        reading = portion(job.progress, 0, 0.2)
        try:
            study = Study.read(
                upload.sales, recipe, upload.products, upload.locations, reading, upload.costs
            )
        except InputError as error:
            raise InputError(without_flags(str(error))) from None
        return study.fitted(portion(job.progress, 0.2, 1))

    jobs.begin(
        jobs.OPENING,
        "Applying the recipe",
        work,
        lambda workspace, _: upload.keep_on(workspace),
    )
