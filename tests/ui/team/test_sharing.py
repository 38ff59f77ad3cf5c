"""What owners, editors and viewers can do to one study, and what each may use of the server."""

import os
import shutil
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from hicoab_core import PlanChoice, Recipe, Study
from hicoab_core.errors import InputError
from hicoab_core.files import dashboard_folder, rewriting
from hicoab_core.parallel import map_tasks
from hicoab_core.planning.decisions import Action
from hicoab_core.ui import jobs, library
from hicoab_core.ui.library import EVERYONE, Right
from hicoab_core.ui.stored.folder import STUDY_FILE
from hicoab_core.ui.workspace import BRIEF, COMPARED, Workspace
from tests.cli.test_commands import run
from tests.study import awkward_shop
from tests.ui.waiting import ended

OWNER, EDITOR, VIEWER, OTHER = (f"{n}@example.com" for n in ("owner", "editor", "viewer", "other"))
RIGHTS = {OWNER: Right.OWN, EDITOR: Right.EDIT, VIEWER: Right.VIEW}


def desk(person):
    return library.browser_of("", person)


@pytest.fixture
def shared(corner_shop):
    study = library.add(corner_shop, desk(OWNER))
    library.share(study, RIGHTS)
    return study


@pytest.fixture
def tab(shared, monkeypatch):
    """Open a page of the shared study as someone. The page can also be a function."""

    class SignedIn:
        def get(self, claim):
            return st.session_state["signed in as"]

    monkeypatch.setattr(st, "user", SignedIn())

    def opened(person, page="pages/Data.py"):
        if callable(page):
            app = AppTest.from_function(page, default_timeout=300)
        else:
            app = AppTest.from_file(dashboard_folder() / "app.py", default_timeout=300)
            app.switch_page(page)
        app.session_state["signed in as"] = person
        app.query_params["study"] = shared.folder.name
        return app.run()

    return opened


def controls():
    """A page with the frame that all have, and one control for each kind of change."""
    from dataclasses import replace

    import streamlit as st

    from hicoab_core.ui import state
    from hicoab_core.ui.team import panel

    state.catch_up(None)
    panel.own_changes()
    study = state.study_or_none()
    st.session_state["download"] = state.while_allowed(b"the study")
    if st.button("Change", key="change"):
        if "choices" in st.session_state:
            plan = replace(study.recipe.plan, choices=st.session_state["choices"])
            state.change(study.with_recipe(replace(study.recipe, plan=plan)))
        state.change(study.with_geojson(st.session_state["signed in as"].encode()))


def change(app):
    assert not app.button("change").click().run().exception
    return app


def test_a_study_reaches_only_those_whom_it_is_shared_with(shared, tab):
    assert library.listed(desk(OTHER), sees_all=True) == []
    refused = tab(OTHER)
    assert "not shared with you" in refused.warning[0].value and not refused.sidebar.markdown
    library.share(shared, RIGHTS | {EVERYONE: Right.VIEW})
    held = [library.right(shared, desk(person)) for person in (OWNER, EDITOR, OTHER)]
    assert held == [Right.OWN, Right.EDIT, Right.VIEW]


@pytest.mark.parametrize(
    ("person", "offered"),
    [
        (OWNER, {"Share", "Save name", "Delete for good", "Copy", "Download study"}),
        (EDITOR, {"Copy", "Download study"}),
        (VIEWER, set()),
    ],
)
def test_each_right_brings_its_own_controls_and_none_names_a_cluster(tab, person, offered):
    home = tab(person, "app.py")
    labels = {each.label for each in (*home.button, *home.get("download_button"))}
    assert labels & {"Share", "Save name", "Delete for good", "Copy", "Download study"} == offered
    assert "Download recipe" in labels and "Save address" not in labels


def test_a_viewers_changes_are_theirs_alone_until_they_go_back(shared, tab, press, corner_shop):
    shared.keep_study(corner_shop, COMPARED)
    viewer, copy = change(tab(VIEWER, controls)), library.seat(shared, desk(VIEWER))
    copy.keep_text(BRIEF, "the viewer's")
    library.finish_saving()
    assert "your own changes" in viewer.info[0].value and not copy.has_study(COMPARED)
    on_disk = Workspace(shared.folder)
    assert (shared.study(), on_disk.study().geojson, on_disk.text(BRIEF)) == (corner_shop, b"", "")
    change(tab(EDITOR, controls))
    assert viewer.run().info and copy.study().geojson == VIEWER.encode()
    assert not press(viewer, "Back to the shared study").info
    assert copy.study().geojson == EDITOR.encode()


def test_a_viewer_follows_the_study_and_keeps_the_results_that_still_hold(shared, fitted_shop):
    copy = library.seat(shared, desk(VIEWER))
    assert ended(jobs.launch(copy, "fit", "Fitting", lambda job: fitted_shop))
    shared.put(shared.study().with_geojson(b"a map"))
    copy.refresh()
    assert (copy.study().geojson, copy.study().fit) == (b"a map", fitted_shop.fit)
    assert shared.study().fit is None and not copy.differs


def test_an_editor_who_fell_behind_is_told_and_overwrites_nothing(shared, tab):
    behind = tab(EDITOR, controls)
    change(tab(OWNER, controls))
    assert "someone else" in change(behind).toast[0].value
    assert shared.study().geojson == OWNER.encode()
    change(behind)
    assert shared.study().geojson == EDITOR.encode()


def test_new_sales_do_not_undo_a_change_made_while_they_were_read(shared, tab, corner_shop):
    editor = library.seat(shared, desk(EDITOR))
    change(tab(OWNER, controls))
    editor.adopt(Study(replace(corner_shop.reading)), started_on=corner_shop)
    assert shared.study().geojson == OWNER.encode() and "run it again" in editor.storage_problem


def test_editors_share_the_study_but_not_their_jobs_drafts_or_memos(shared):
    owner, editor = (library.seat(shared, desk(person)) for person in (OWNER, EDITOR))
    assert ended(jobs.launch(owner, "read", "Reading", lambda job: "rows of a private file"))
    owner.drafts["what-if"] = owner.memos["table"] = "private"
    assert owner.study() is editor.study()
    assert (editor.jobs, editor.drafts, editor.memos) == ({}, {}, {})


def test_each_acceptance_keeps_who_made_it_and_when(shared, tab):
    first, second = (PlanChoice(Action("drop", (name,), locations=("1",))) for name in "ab")
    began = datetime.now(UTC).replace(second=0, microsecond=0)
    for person, choices in ((OWNER, (first,)), (EDITOR, (first, second))):
        app = tab(person, controls)
        app.session_state["choices"] = choices
        change(app)
    library.finish_saving()
    recipe = Recipe.from_toml(Study.open(shared.folder / STUDY_FILE).recipe.to_toml())
    assert [choice.by for choice in recipe.plan.choices] == [OWNER, EDITOR]
    assert all(
        began <= datetime.fromisoformat(c.at.replace(" UTC", "Z")) for c in recipe.plan.choices
    )


def test_losing_a_right_reaches_an_open_page_its_downloads_and_its_jobs(shared, tab, corner_shop):
    page = tab(EDITOR, controls)
    download = page.session_state["download"]
    job = jobs.launch(library.seat(shared, desk(EDITOR)), "fit", "Fitting", ended)
    assert download() == b"the study"
    library.share(shared, RIGHTS | {EDITOR: Right.VIEW})
    with pytest.raises(InputError):
        download()
    change(page)
    assert shared.study() is corner_shop and job.outcome == "cancelled"
    library.share(shared, {OWNER: Right.OWN})
    assert "not shared with you" in page.run().warning[0].value


def test_a_copy_is_its_makers_alone(shared):
    assert library.sharing(library.copy(shared, desk(EDITOR))) == {EDITOR: Right.OWN}


def test_only_the_settings_name_a_cluster(shared, configure):
    def tasks(job):
        return list(map_tasks(abs, [-1, -2]))

    shared.keep_text("scheduler", "nonsense://from-a-page")
    job = jobs.launch(library.seat(shared, desk(OWNER)), "fit", "Fitting", tasks)
    assert ended(job) and job.result == [1, 2]
    configure(restart=True, scheduler="nonsense://from-the-settings")
    job = jobs.launch(library.seat(shared, desk(OWNER)), "fit", "Fitting", tasks)
    assert ended(job) and job.outcome == "failed"


def test_work_queues_and_nobody_takes_more_than_their_share(configure):
    configure(restart=True, running_jobs=2, jobs_each=2)
    working, release = [], threading.Event()

    def launch(person, name):
        job = jobs.launch(
            desk(person), name, name, lambda job: (working.append(name), release.wait())
        )
        while job.running and name not in working and not job.step:
            time.sleep(0.01)
        time.sleep(0.05)
        return job

    asked = {"a": OWNER, "b": OWNER, "too many": OWNER, "c": EDITOR, "d": VIEWER, "e": OTHER}
    started = {name: launch(person, name) for name, person in asked.items()}
    before_release, waiting = list(working), started["d"].step
    started["e"].cancel()
    release.set()
    assert all(map(ended, started.values()))
    assert (before_release, waiting) == (["a", "c"], "Waiting in the queue")
    assert sorted(working) == ["a", "b", "c", "d"] and "allowed" in started["too many"].problem


def test_full_storage_stops_its_owner_and_nobody_else(shared, configure):
    configure(restart=True, storage_mb=1)
    library.finish_saving()
    library.require_room(OWNER)
    (shared.folder / "previous.hicoab").write_bytes(bytes(2**20))
    with pytest.raises(InputError, match="fill their 1 MB"):
        library.copy(shared, desk(OWNER))
    library.require_room(EDITOR)


def test_a_copy_of_the_folder_restores_studies_and_rights(shared, configure, tmp_path):
    library.finish_saving()
    shutil.copytree(library.home(), tmp_path / "backup")
    configure(restart=True, folder="backup")
    (restored,) = library.listed(desk(VIEWER), False)
    assert restored.folder.is_relative_to(tmp_path / "backup")
    assert library.sharing(restored) == RIGHTS
    assert restored.study().history.lines.equals(shared.study().history.lines)


def test_a_commands_change_reaches_everyone_and_an_edit_made_meanwhile_is_kept(shared, corner_shop):
    editor, viewer = (library.seat(shared, desk(person)) for person in (EDITOR, VIEWER))
    library.finish_saving()
    with rewriting(shared.folder / STUDY_FILE):
        editor.put(corner_shop.with_geojson(b"edited"))
        library.finish_saving()
        assert "a command is updating" in editor.storage_problem
        assert Study.open(shared.folder / STUDY_FILE).geojson == b""
        corner_shop.with_geojson(b"added").save(shared.folder / STUDY_FILE)
    library.finish_saving()
    viewer.refresh()
    assert viewer.study().geojson == editor.study().geojson == b"added"
    assert "(copy)" in editor.storage_problem
    kept = {each.study().geojson for each in library.listed(desk(EDITOR), False)}
    assert kept == {b"added", b"edited"}


@pytest.mark.slow
def test_the_guides_scheduled_commands_refresh_what_a_viewer_sees(tmp_path):
    served = library.add(awkward_shop.fitted(), desk(OWNER))
    library.share(served, RIGHTS)
    library.finish_saving()
    viewer, listed_as = library.seat(served, desk(VIEWER)), served.summary.scope
    periods, later = viewer.study().history.period_count, tmp_path / "latest.csv"
    later.write_bytes(awkward_shop.later_sales().content)
    run(f"add {served.folder / STUDY_FILE} {later}", 0)
    run(f"plan {served.folder / STUDY_FILE} --save -o {os.devnull}", 0)
    viewer.refresh()
    assert viewer.study().history.period_count > periods and viewer.study().plan is not None
    assert served.summary.scope != listed_as
