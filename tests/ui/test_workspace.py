import subprocess
import sys
import threading
import time
from dataclasses import replace

import pytest

from hicoab_core.errors import InputError
from hicoab_core.study.recipe import FitSpec
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs
from hicoab_core.ui.stored import folder
from hicoab_core.ui.workspace import PREVIOUS, SCHEDULER, Workspace
from tests.ui.waiting import ended


@pytest.fixture
def workspace(tmp_path, corner_shop):
    opened = Workspace(tmp_path / "workspace")
    opened.put(corner_shop)
    return opened


@pytest.fixture
def held_back(workspace):
    """Start a job that returns `result` only when the test says so."""

    def started(name, result):
        gate, threads = threading.Event(), []

        def work(job):
            threads.append(threading.current_thread())
            entered.set()
            gate.wait(60)
            return result

        def release():
            gate.set()
            threads[0].join(60)

        entered = threading.Event()
        job = jobs.launch(workspace, name, name, work)
        assert entered.wait(60)
        return job, release

    return started


def finish_saving():
    folder.WRITER.submit(lambda: None).result()


def other_sales(study):
    return Study(replace(study.reading), study.recipe)


def test_a_result_joins_edits_made_while_it_ran(workspace, held_back, fitted_shop):
    _, release = held_back("fit", fitted_shop)
    workspace.put(workspace.study().with_loading_names(["Mine"]))
    release()
    assert workspace.study().fit is fitted_shop.fit
    assert workspace.study().loading_names == ("Mine",)


@pytest.mark.parametrize("name", ["fit", "any other job"])
def test_a_result_of_old_choices_is_dropped(workspace, held_back, fitted_shop, name):
    job, release = held_back(name, fitted_shop)
    workspace.put(
        workspace.study().with_recipe(replace(fitted_shop.recipe, fit=FitSpec(penalty=1.0)))
    )
    assert job.running == (name != "fit")
    release()
    assert workspace.study().fit is None
    assert workspace.study().recipe.fit.penalty == 1.0


def test_a_result_never_replaces_sales_opened_since(workspace, held_back, fitted_shop):
    _, release = held_back("slow", fitted_shop)
    newer = other_sales(fitted_shop)
    workspace.put(newer)
    release()
    assert workspace.study() is newer


def test_a_cancelled_job_changes_nothing_even_if_it_finishes(workspace, held_back, fitted_shop):
    job, release = held_back("fit", fitted_shop)
    job.cancel()
    release()
    assert job.outcome == "cancelled"
    assert workspace.study().fit is None


@pytest.mark.parametrize(
    ("error", "shown"),
    [(InputError("Add a date."), "Add a date."), (KeyError("inner"), "Something went wrong")],
)
def test_a_failure_is_put_in_plain_words(workspace, error, shown):
    def work(job):
        raise error

    job = jobs.launch(workspace, "fit", "Fitting", work)
    assert ended(job)
    assert job.problem.startswith(shown)
    assert "inner" not in job.problem


def test_opening_other_sales_sets_the_fitted_study_aside(workspace, fitted_shop):
    workspace.put(fitted_shop)
    workspace.put(other_sales(fitted_shop))
    assert workspace.study(PREVIOUS) is fitted_shop


def test_everything_on_a_workspace_is_there_after_a_restart(workspace, fitted_shop):
    workspace.put(fitted_shop.with_loading_names(["牛肉面"]))
    workspace.keep_text(SCHEDULER, "tcp://127.0.0.1:1")
    finish_saving()
    again = Workspace(workspace.folder)
    assert again.study().loading_names == ("牛肉面",)
    assert (again.study().fit.theta == fitted_shop.fit.theta).all()
    assert again.text(SCHEDULER) == "tcp://127.0.0.1:1"


def test_a_damaged_autosave_is_reported_rather_than_raised(workspace):
    finish_saving()
    (workspace.folder / "current.hicoab").write_bytes(b"not a study")
    again = Workspace(workspace.folder)
    assert again.study() is None
    assert "could not be restored" in again.storage_problem


def test_storage_that_cannot_be_written_is_reported_and_work_goes_on(tmp_path, corner_shop):
    (tmp_path / "file").touch()
    workspace = Workspace(tmp_path / "file" / "workspace")
    workspace.put(corner_shop)
    finish_saving()
    assert "Download the study" in workspace.storage_problem
    assert workspace.study() is corner_shop


def test_a_study_that_could_not_be_restored_is_never_overwritten(workspace, fitted_shop):
    finish_saving()
    (workspace.folder / "current.hicoab").write_bytes(b"from a later version")
    again = Workspace(workspace.folder)
    assert again.study() is None
    again.keep_text("brief", "a small write")
    finish_saving()
    assert "could not be restored" in again.storage_problem
    again.put(fitted_shop)
    finish_saving()
    assert b"from a later version" in [f.read_bytes() for f in again.folder.glob("*.hicoab")]
    assert Workspace(workspace.folder).study().fit is not None


@pytest.fixture
def full_disk(monkeypatch):
    """Studies do not fit until the list is cleared. Small files do."""
    full, write = [True], folder.write_atomically

    def small_only(path, content):
        if full and len(content) > 1000:
            raise InputError(f"Cannot write {path}: No space left on device.")
        write(path, content)

    finish_saving()
    monkeypatch.setattr(folder, "write_atomically", small_only)
    return full


def test_a_failed_save_is_reported_until_a_retry_succeeds(
    workspace, full_disk, fitted_shop, monkeypatch
):
    monkeypatch.setattr(folder, "RETRY_SECONDS", 0.02)
    workspace.put(fitted_shop)
    finish_saving()
    workspace.keep_text("brief", "a small write")
    finish_saving()
    assert "No space left" in workspace.storage_problem
    full_disk.clear()
    deadline = time.monotonic() + 60
    while workspace.storage_problem and time.monotonic() < deadline:
        time.sleep(0.01)
    assert not workspace.storage_problem
    assert Workspace(workspace.folder).study().fit is not None


def test_a_second_server_takes_up_what_the_first_saved(workspace):
    finish_saving()
    second = Workspace(workspace.folder)
    second.study()
    workspace.put(workspace.study().with_loading_names(["First"]))
    finish_saving()
    second.refresh()
    assert second.study().loading_names == ("First",)


def test_two_servers_that_change_one_study_keep_both_versions(workspace):
    finish_saving()
    second = Workspace(workspace.folder)
    before = second.study()
    workspace.put(workspace.study().with_loading_names(["First"]))
    finish_saving()
    second.put(before.with_loading_names(["Second"]))
    finish_saving()
    kept = [Workspace(path.parent) for path in workspace.folder.parent.glob("*/current.hicoab")]
    assert {each.name: each.study().loading_names for each in kept} == {
        workspace.name: ("First",),
        f"{workspace.name} (copy)": ("Second",),
    }
    assert "(copy)" in second.storage_problem
    second.refresh()
    assert second.study().loading_names == ("First",)


def test_the_lock_holds_against_another_process_and_ends_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "_LOCK_SECONDS", 0.05)
    holding = (
        "import sys, pathlib; from hicoab_core.ui.stored.folder import exclusive\n"
        "with exclusive(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holding, tmp_path], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(TimeoutError), folder.exclusive(tmp_path):
            pass
        other.kill()
    with folder.exclusive(tmp_path):
        pass
