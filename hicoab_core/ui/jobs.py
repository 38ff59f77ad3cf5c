"""Starting a workspace's long work, and watching it from a page."""

import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NoReturn

import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.parallel import use_scheduler
from hicoab_core.present import text
from hicoab_core.progress import Progress
from hicoab_core.study.study import Study
from hicoab_core.ui import library, state, widgets
from hicoab_core.ui.background import Job
from hicoab_core.ui.team import settings
from hicoab_core.ui.workspace import SCHEDULER, Workspace

OPENING = "open"

_POLL_SECONDS = 0.7
_BEGINNING = "job_for_a_new_study"

_QUEUED: defaultdict[str, list[Job]] = defaultdict(list)
_WORKING: defaultdict[object, threading.Lock] = defaultdict(threading.Lock)
_places = cache(threading.Semaphore)


def launch(
    workspace: Workspace,
    name: str,
    label: str,
    work: Callable[[Job], Any],
    afterwards: Callable[[Workspace, Study], object] | None = None,
) -> Job:
    """Start `work` in place of any job called `name`, and adopt a study that it returns.

    `afterwards` is called with the study that results, unless that now has other choices.
    """
    started_on = workspace.study()

    def take(study: Study) -> None:
        workspace.adopt(study, started_on)
        now = workspace.study()
        if afterwards and now and now.reading is study.reading and now.recipe == study.recipe:
            afterwards(workspace, now)

    return _run(workspace, name, Job(label, started_on, workspace.lock), work, take)


def begin(
    name: str,
    label: str,
    work: Callable[[Job], Any],
    afterwards: Callable[[Workspace, Study], object] | None = None,
) -> NoReturn:
    """Like `start`, for work that returns a new study. The open one stays as it is, in the list."""
    workspace, browser = state.workspace(), state.browser()
    library.require_room(browser.person)
    job = Job(label, workspace.study(), workspace.lock)
    job.browser = browser.folder

    def take(study: Study) -> Workspace:
        added = library.add(study, browser)
        added.keep_text(SCHEDULER, workspace.text(SCHEDULER))
        if afterwards is not None:
            afterwards(library.seat(added, browser), study)
        return added

    st.session_state[_BEGINNING] = _run(workspace, name, job, work, take)
    st.rerun()


def begun() -> Workspace | None:
    """The new study that this tab was waiting for, returned once when it is ready, or else None."""
    job = st.session_state.get(_BEGINNING)
    if job is None or job.running:
        return None
    del st.session_state[_BEGINNING]
    return library.at(job.result.folder) if isinstance(job.result, Workspace) else None


def _run(
    workspace: Workspace,
    name: str,
    job: Job,
    work: Callable[[Job], Any],
    take: Callable[[Study], object],
) -> Job:
    """Start `job` under `name`, cancelling any earlier one. `take` is given a resulting study."""
    scheduler = settings.served.scheduler if settings.served else workspace.text(SCHEDULER)

    def in_its_turn(job: Job) -> Any:
        with use_scheduler(scheduler, when_needed=True):
            return _queued(workspace.person, job, work)

    def deliver(outcome: Any) -> Any:
        return take(outcome) if isinstance(outcome, Study) else outcome

    earlier, workspace.jobs[name] = workspace.jobs.get(name), job
    if earlier is not None:
        earlier.cancel()
    threading.Thread(target=job.run, args=(in_its_turn, deliver), daemon=True).start()
    return job


def _queued(person: str, job: Job, work: Callable[[Job], Any]) -> Any:
    """Do `work` in its turn on a team's server. A person's jobs run singly, so none can fill it."""
    if settings.served is None:
        return work(job)
    if job.draws_a_page:  # Whoever asks second finds the answer kept on the study.
        with _WORKING[job.label, id(job.started_on)]:
            return work(job)
    _QUEUED[person] = [each for each in (*_QUEUED[person], job) if each.running]
    if len(_QUEUED[person]) > settings.served.jobs_each:
        raise InputError("You have as much work under way as is allowed. Let some of it finish.")
    job.progress(0, "Waiting in the queue")
    with _WORKING[person], _places(settings.served.running_jobs):
        job.progress(0, "")  # This stops a job that was cancelled while it waited.
        return work(job)


def start(name: str, label: str, work: Callable[[Job], Any]) -> NoReturn:
    """Run `work` in the background in place of any job called `name`, and redraw the page.

    A `Study` that it returns becomes the user's; anything else is kept for `result`. `work` must
    not touch Streamlit.
    """
    launch(state.workspace(), name, label, work)
    st.rerun()


def launch_plan(workspace: Workspace, study: Study) -> None:
    """Start the plan that is worth most, whose aim joins the recipe. A replay keeps its aim."""
    replay = workspace.jobs.get("replay")
    planned = study.planned if replay and replay.running else study.best_planned

    def take(result: Study) -> None:
        # Any change to the plan's settings has cancelled this job, so none is overwritten.
        if (now := workspace.study()) is not None:
            now = now.with_recipe(replace(now.recipe, plan=result.recipe.plan))
            workspace.put(result if workspace.study() is study else now.with_results_of(result))

    job = Job("Finding the best plan", study, workspace.lock)
    _run(workspace, "plan", job, lambda job: planned(job.progress), take)


def start_plan(study: Study) -> NoReturn:
    launch_plan(state.workspace(), study)
    st.rerun()


def planning(study: Study, heading: str = "") -> bool:
    """Start the plan, once, and show its progress or why it failed. True while it runs."""
    if not attempted("plan", study):
        start_plan(study)
    return watch("plan", heading=heading)


def launch_fit(study: Study) -> None:
    # The plan follows at once, so that its aim is settled before any replay.
    then = launch_plan if study.recipe.method == "lines" else None
    launch(state.workspace(), "fit", "Fitting the model", lambda j: study.fitted(j.progress), then)


def awaited(name: str, label: str, key: object, work: Callable[[Progress], Any]) -> Any:
    """Return what `work` gives, or None while it runs behind the page, once for each `key`."""
    here = state.workspace()
    new = Job(label, here.study(), here.lock)
    new.draws_a_page = True
    start = partial(_run, here, name, new, lambda job: work(job.progress), lambda study: study)
    job = state.memo(name, (key,), start)
    return None if watch(name) else job.result


def launch_replay(workspace: Workspace, study: Study) -> None:
    def work(job: Job) -> Study:
        return study.replayed(job.progress, job.publish)

    launch(workspace, "replay", "Replaying history", work)


def result(name: str) -> Any:
    """What the job called `name` returned, or None if it has not finished or gave a study."""
    job = state.workspace().jobs.get(name)
    return None if job is None else job.result


def attempted(name: str, study: Study) -> bool:
    """Whether the job is under way, or was started on this very study, however it ended."""
    job = state.workspace().jobs.get(name)
    return job is not None and (job.running or job.started_on is study)


def watch(name: str, show_partial: Callable[[Any], None] | None = None, heading: str = "") -> bool:
    """Show the job's progress under any `heading`, or why it stopped. True while it runs."""
    job = state.workspace().jobs.get(name)
    if job is None:
        return False
    if job.running:
        if heading:
            widgets.answer(heading)
        if job.browser == state.browser().folder:  # so that a refreshed tab goes on waiting
            st.session_state[_BEGINNING] = job
        st.fragment(_follow, run_every=_POLL_SECONDS)(name, job, show_partial)
        return True
    if job is st.session_state.get(_BEGINNING):  # it ended while this page was being drawn
        st.rerun()
    if job.outcome != "done" and job.started_on is state.study_or_none():
        if job.outcome == "failed":
            widgets.notice(job.problem, "error")
        else:
            widgets.notice("Stopped. Nothing was changed.")
    return False


def is_running(name: str) -> bool:
    job = state.workspace().jobs.get(name)
    return job is not None and job.running


def running() -> list[Job]:
    return [job for job in list(state.workspace().jobs.values()) if job.running]


def _follow(name: str, job: Job, show_partial: Callable[[Any], None] | None) -> None:
    if not job.running:
        st.rerun()
    with st.container(border=True, horizontal=True, vertical_alignment="center", gap="medium"):
        step = f" · {text.markdown(job.step)}" if job.step else ""
        st.progress(job.fraction, f"**{text.markdown(job.label)}**{step}")
        st.button("Cancel", key=f"cancel-{name}", on_click=job.cancel)
    if show_partial is not None and (so_far := job.partial) is not None:
        show_partial(so_far)


@st.fragment(run_every=2 * _POLL_SECONDS)
def watch_all(started: list[Job]) -> None:
    """Show brief progress in the sidebar, and redraw the page when any of these jobs ends."""
    if not all(job.running for job in started):
        st.rerun()
    for job in started:
        st.progress(job.fraction, text.markdown(job.label))
