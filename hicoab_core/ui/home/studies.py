"""Earlier work: the list of stored studies, a saved study, or a recipe on new sales."""

from datetime import datetime

import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.present import text
from hicoab_core.present.text import without_flags
from hicoab_core.progress import portion
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, library, state, widgets
from hicoab_core.ui.background import Job
from hicoab_core.ui.data.attempt import Upload
from hicoab_core.ui.library import Right
from hicoab_core.ui.shell import guarded
from hicoab_core.ui.workspace import NAME, PREVIOUS, Workspace

_SHOWN_AT_FIRST = 5
_LONGEST_NAME = 80


def show() -> bool:
    """List the stored studies, and return whether there were any."""
    studies = library.listed(state.browser(), state.sees_all())
    if studies:
        widgets.section("Your studies")
        with st.container(border=True, gap=None, key="studies"):
            for each in studies[:_SHOWN_AT_FIRST]:
                _row(each)
        if older := studies[_SHOWN_AT_FIRST:]:
            more = st.expander(f"{len(older)} more", type="compact")
            with more, st.container(border=True, gap=None, key="older-studies"):
                for each in older:
                    _row(each)
    if not state.sees_all() and len(library.listed(state.browser(), True)) > len(studies):
        widgets.notice(
            "This computer holds studies that were made in another browser. To see them here, "
            "open the link that HiCCAB printed in its terminal window when it started."
        )
    return bool(studies)


def _row(workspace: Workspace) -> None:
    right = library.right(workspace, state.browser(), state.sees_all())
    row = st.container(key=f"study-row-{workspace.folder.name}")
    with row, guarded(), st.container(horizontal=True, vertical_alignment="center", wrap=False):
        _describe(workspace, right)
        _actions(workspace, right)


def _describe(workspace: Workspace, right: Right) -> None:
    summary = workspace.summary
    badges = [
        (" :violet-badge[Simulated]" if summary.simulated else ""),
        (" :orange-badge[Not saved]" if workspace.stored.failure else ""),
        (" :blue-badge[Working]" if workspace.running_jobs() else ""),
    ]
    saved = datetime.fromtimestamp(library.saved_at(workspace))
    facts = [summary.scope, summary.stage, f"Saved {saved.day} {saved:%b %Y, %H:%M}"]
    if right < Right.OWN:
        facts.append(f"{library.owner(workspace)} lets you {right.name.lower()} it")
    with st.container(gap=None):
        st.markdown(f"**{text.markdown(workspace.name)}** &nbsp;{''.join(badges)}")
        widgets.note(" · ".join(filter(None, facts)))


def _actions(workspace: Workspace, right: Right) -> None:
    study_id, is_open = workspace.folder.name, workspace.folder == state.workspace().folder
    with st.container(horizontal=True, vertical_alignment="center", width="content", wrap=False):
        if right == Right.OWN:
            _rename(workspace)
            _delete(workspace)
        if right >= Right.EDIT and st.button("Copy", f"copy-{study_id}", type="tertiary"):
            library.copy(workspace, state.browser())
            st.rerun()
        label = "In use" if is_open else "Open"
        if st.button(label, f"open-{study_id}", disabled=is_open, width=84):
            state.open_study(workspace)
            st.rerun()


def _rename(workspace: Workspace) -> None:
    key = f"{workspace.folder.name}-{workspace.name}"  # so that a new name closes the box
    with st.popover("Rename", type="tertiary", key=f"rename-{key}"), st.form(key, border=False):
        name = st.text_input("Name of the study", workspace.name, max_chars=_LONGEST_NAME)
        if st.form_submit_button("Save name", type="primary"):
            workspace.keep_text(NAME, " ".join(name.split()))
            st.rerun()


def _delete(workspace: Workspace) -> None:
    with st.popover("Delete", type="tertiary", key=f"ask-{workspace.folder.name}"):
        name = text.markdown(workspace.name)
        st.markdown(f"Delete **{name}** with its sales and results? This cannot be undone.")
        if st.button("Delete for good", f"delete-{workspace.folder.name}", type="primary"):
            library.delete(workspace)
            st.rerun()


def offer_reopening(study: Study | None) -> None:
    widgets.section("Pick up earlier work")
    with st.expander("Open a saved study", icon=":material/folder_open:"):
        _saved_study()
    with st.expander("Apply a recipe to new sales", icon=":material/receipt_long:"):
        _recipe(study)
    workspace, label = state.workspace(), "Go back to this study as it was before its sales changed"
    may_go_back = state.right() == Right.OWN and workspace.has_study(PREVIOUS)
    if may_go_back and st.button(label, icon=":material/undo:", type="tertiary"):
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

    jobs.begin(jobs.OPENING, "Applying the recipe", work, upload.keep_on)
