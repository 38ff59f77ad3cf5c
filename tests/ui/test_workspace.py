import threading
from dataclasses import replace

import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.files.sources import Source
from hicoab_core.study.recipe import FitSpec
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs
from hicoab_core.ui.workspace import _WRITER, PREVIOUS, Workspace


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
    _WRITER.submit(lambda: None).result()


def other_sales(study):
    return Study(replace(study.reading), study.recipe)


def test_a_result_joins_edits_made_while_it_ran(workspace, held_back, fitted_shop):
    _, release = held_back("fit", fitted_shop)
    workspace.put(workspace.study().with_factor_names(["Mine"]))
    release()
    assert workspace.study().fit is fitted_shop.fit
    assert workspace.study().factor_names == ("Mine",)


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
    assert job.wait(60)
    assert job.problem.startswith(shown)
    assert "inner" not in job.problem


def test_opening_other_sales_sets_the_fitted_study_aside(workspace, fitted_shop):
    workspace.put(fitted_shop)
    workspace.put(other_sales(fitted_shop))
    assert workspace.study(PREVIOUS) is fitted_shop


def test_everything_on_a_workspace_is_there_after_a_restart(workspace, fitted_shop):
    workspace.put(fitted_shop.with_factor_names(["牛肉面"]))
    workspace.keep_files("sales", [Source("a/=1+1.csv", b"x"), Source("a/=1+1.csv", b"y")])
    workspace.scheduler = "tcp://127.0.0.1:1"
    finish_saving()
    again = Workspace(workspace.folder)
    assert again.study().factor_names == ("牛肉面",)
    assert (again.study().fit.theta == fitted_shop.fit.theta).all()
    assert [(f.name, f.content) for f in again.files("sales")] == [
        ("a/=1+1.csv", b"x"),
        ("a/=1+1.csv", b"y"),
    ]
    assert again.scheduler == workspace.scheduler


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
