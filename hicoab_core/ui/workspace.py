"""One study and the work on it, kept in memory across pages and on disk across restarts."""

import json
import logging
import secrets
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, get_args

from hicoab_core.evidence.fit import Method
from hicoab_core.files import write_atomically
from hicoab_core.present import formats
from hicoab_core.sales.account import Reading
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui.background import Job
from hicoab_core.ui.stored import uploads
from hicoab_core.ui.stored.folder import STUDY_FILE, MemoryFolder, StoredFolder
from hicoab_core.ui.stored.uploads import UploadedFiles

CURRENT = "current"
PREVIOUS = "previous"
COMPARED = "compared"
BRIEF = "brief"
NAME = "name"
BROWSER = "browser"
SCHEDULER = "scheduler"

# Cutting an upload down means reading it again, which must not hold up the study's own save.
TRIMMER = ThreadPoolExecutor(max_workers=1, thread_name_prefix="trim-upload")

_LOG = logging.getLogger(__name__)
_UPLOAD = "used-columns.zip"
_SUMMARY = "summary"
# For each kind of job, the part of the recipe that its result depends on.
_RESTS_ON: dict[str, Callable[[Recipe], object]] = {
    "fit": Recipe.fit_inputs,
    "replay": Recipe.replay_inputs,
    "plan": Recipe.plan_inputs,
    "other method": lambda recipe: [recipe.fit_inputs(method) for method in get_args(Method)],
}


class StudySummary(NamedTuple):
    """What the list of studies says of each one."""

    name: str
    scope: str
    stage: str
    simulated: bool


def _summary_json(study: Study) -> str:
    """The study's summary as JSON, so that the list need not open the study."""
    history = study.history
    last = formats.period_name(history, history.period_count - 1).removeprefix("week of ")
    scope = f"{formats.extent(history)} to {last}"
    stage = "Planned" if study.plan else "Fitted" if study.fits else "Not fitted"
    return json.dumps(StudySummary(history.name, scope, stage, history.simulated))


def same_choices(one: Study | None, other: Study | None) -> bool:
    """Whether two versions of a study differ at most in the results that have been worked out."""
    if one is None or other is None:
        return one is other
    parts = (field.name for field in fields(Study) if not field.metadata and field.name != "recipe")
    same_parts = all(getattr(one, name) is getattr(other, name) for name in parts)
    return same_parts and (one.recipe, one.names_by_method) == (other.recipe, other.names_by_method)


class Workspace:
    """A study, its versions by slot, and the jobs running on it. The tabs that show it share one.

    `edition` changes when the study is swapped for another rather than edited.
    `edits` counts each tab's changes to the study, and each person's to the report's choices.
    `drafts` hold unsaved edits, which outlast a refresh but not a restart.

    On a team's server each `person` has a workspace of their own for a study, in its `seats`, so
    that jobs, drafts, memos and whole uploads reach nobody else. `peers` save to the same files.
    """

    def __init__(self, folder: Path, person: str = "") -> None:
        self.folder, self.person = folder, person
        self.seats: dict[str, Workspace] = {}
        self.peers = [self]
        self.stored = StoredFolder(folder, self._name_diverted)
        self.lock = self.stored.lock
        self.jobs: dict[str, Job] = {}
        self.memos: dict[str, tuple[tuple[Any, ...], Any]] = {}
        self.drafts: dict[str, Any] = {}
        self.edition = secrets.token_hex(4)
        self.edits: Counter[str] = Counter()
        self.last_visit = time.monotonic()
        self.clash = ""
        self._whole_upload: tuple[str, UploadedFiles] | None = None

    def for_editor(self, person: str) -> "Workspace":
        seat = Workspace(self.folder, person)
        seat.stored, seat.lock = self.stored, self.lock
        seat.edits, seat.peers = self.edits, self.peers
        self.peers.append(seat)
        return seat

    def study(self, slot: str = CURRENT) -> Study | None:
        return self.stored.get(f"{slot}.hicoab", self._opened if slot == CURRENT else Study.open)

    def _opened(self, path: Path) -> Study:
        study = Study.open(path)
        self.keep_text(_SUMMARY, _summary_json(study))  # A command may have changed the study.
        return study

    def has_study(self, slot: str = CURRENT) -> bool:
        return self.stored.has(f"{slot}.hicoab")

    def keep_study(self, study: Study | None, slot: str = CURRENT) -> None:
        self.stored.set(f"{slot}.hicoab", study, None if study is None else study.to_bytes)

    def put(self, study: Study | None) -> None:
        """Make `study` current. One that holds other sales is set aside rather than lost."""
        with self.lock:
            before = self.study()
            if study is before:
                return
            if before is None or study is None or study.reading is not before.reading:
                self._start_edition()
                if before is not None and before.fits:
                    self.keep_study(before, PREVIOUS)
            self.keep_study(study)
            self.keep_text(_SUMMARY, "" if study is None else _summary_json(study))
            for peer in self.peers:
                peer._cancel_outdated(study)

    def _start_edition(self) -> None:
        for peer in self.peers:
            peer.edition = secrets.token_hex(4)
            peer.memos.clear()
            peer.drafts.clear()

    def _cancel_outdated(self, study: Study | None) -> None:
        """Stop work whose result would be thrown away, so no page shows it as the new study's."""
        for name, choices in _RESTS_ON.items():
            if (job := self.jobs.get(name)) and isinstance(old := job.started_on, Study):
                other_sales = study is None or study.reading is not old.reading
                if other_sales or (study and choices(study.recipe) != choices(old.recipe)):
                    job.cancel()

    def adopt(self, result: Study, started_on: Study | None) -> None:
        """Take a job's result, giving way to whatever the user has done since it started."""
        with self.lock:
            now = self.study()
            if now is not None and result.reading is now.reading:
                self.put(now.with_results_of(result))
            elif self.person and not same_choices(now, started_on):
                self.clash = (
                    "The study was changed while your work ran, and its result would have undone "
                    "that change. It was not kept, so run it again."
                )
            elif getattr(now, "reading", None) is getattr(started_on, "reading", None):
                # The job read other sales, and the user has opened no others meanwhile.
                self.put(result)

    def refresh(self) -> None:
        """Take up what another server has saved, unless a job here would lose its result by it."""
        with self.lock:
            if not self.running_jobs() and STUDY_FILE in self.stored.forget_changed():
                self._start_edition()

    def keep_upload(self, files: UploadedFiles) -> None:
        """Hold the files just read into the study. Only the columns that it uses reach the disk."""
        if (study := self.study()) is not None:
            self._whole_upload = (study.reading.digest, files)
            TRIMMER.submit(self.store_used_part, files, study.reading)

    def store_used_part(self, files: UploadedFiles, reading: Reading) -> None:
        self.stored.set(_UPLOAD, None, None)
        try:
            if part := uploads.used_part(files, reading):
                content = partial(uploads.pack, part, reading.digest)
                self.stored.set(_UPLOAD, (reading.digest, part), content)
        except Exception:  # nobody waits for this thread, so it would fail unseen
            _LOG.exception("Could not store a copy of the upload")

    def upload(self) -> UploadedFiles | None:
        """The files behind the study: whole until a restart, then just the columns in use."""
        study = self.study()
        if study is None:
            return None
        held = self._whole_upload
        if held is None or held[0] != study.reading.digest:
            held = self.stored.get(_UPLOAD, uploads.unpack)
        return held[1] if held and held[0] == study.reading.digest else None

    def text(self, name: str) -> str:
        """The text file called `name` in the study's folder, or empty text if there is none."""
        return self.stored.get(f"{name}.txt", lambda path: path.read_text("utf-8")) or ""

    def keep_text(self, name: str, text: str) -> None:
        if text != self.text(name):
            if name == BRIEF and self.text(name):  # Other editors' pages must not write it back.
                self.edits[self.person] += 1
            self.stored.set(f"{name}.txt", text, text.encode if text else None)

    @property
    def summary(self) -> StudySummary:
        """The study's summary, which is kept beside it so that a list of studies opens none."""
        if not self.text(_SUMMARY):
            self.study()
        try:
            return StudySummary(*json.loads(self.text(_SUMMARY)))
        except (ValueError, TypeError):
            return StudySummary("A study that cannot be opened", "Open it to see why", "", False)

    @property
    def name(self) -> str:
        return self.text(NAME) or self.summary.name

    def running_jobs(self) -> list[Job]:
        """The jobs under way whose results would be saved in this study, whoever started them."""
        return [job for peer in self.peers for job in list(peer.jobs.values()) if job.running]

    @property
    def storage_problem(self) -> str:
        """What to tell the user about a failed save, a failed read or a clash, if anything."""
        if self.stored.failure:
            return (
                f"Your work could not be saved on this computer ({self.stored.failure.rstrip('.')}"
                "). HiCCAB keeps trying. Download the study to be safe."
            )
        if reason := next(iter(self.stored.unreadable.copy().values()), ""):
            return f"Your earlier work could not be restored, and is left as it was. {reason}"
        return self.clash

    def _name_diverted(self, copy: Path) -> None:
        """Name the copy that took this server's changes after a clash, and tell the user of it."""
        name = f"{self.name} (copy)"
        write_atomically(copy / f"{NAME}.txt", name.encode())
        for peer in self.peers:
            peer.clash = (
                "A command or another HiCCAB changed this study at the same time, and its version "
                f"is shown here. The one made here is on the Home page as “{name}”."
            )


class ViewersCopy(Workspace):
    """A viewer's own copy of a shared study, in memory. It follows the study until they change it.

    It has none of the study's other versions, nor the upload behind it.
    """

    def __init__(self, shared: Workspace, person: str) -> None:
        super().__init__(shared.folder, person)
        self.stored = MemoryFolder(shared.folder / "unsaved", self._name_diverted)
        self.lock, self._shared = self.stored.lock, shared
        self._followed: Study | None = None
        self._edits_then = 0
        self.refresh()

    @property
    def differs(self) -> bool:
        """Whether the viewer has changed the study. A plan that settles its own aim has not."""
        own, followed = self.study(), self._followed
        other_sales = getattr(own, "reading", None) is not getattr(followed, "reading", None)
        edited = other_sales or self.edits.total() > self._edits_then
        return edited and not same_choices(own, followed)

    def text(self, name: str) -> str:
        return super().text(name) or self._shared.text(name)

    def refresh(self, dropping_changes: bool = False) -> None:
        """Take up the shared study, keeping the results worked out here that hold for it."""
        self._shared.refresh()
        latest = self._shared.study()
        with self.lock:
            own = self.study()
            if dropping_changes or latest is None:
                self._start_edition()
            elif latest is self._followed or self.differs:
                return
            self.edits["an editor"] += not same_choices(own, latest)
            has_results = own is not None and own is not self._followed
            self.put(latest.with_results_of(own) if latest and own and has_results else latest)
            self._followed, self._edits_then = latest, self.edits.total()
