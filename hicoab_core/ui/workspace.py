"""One user's work, kept in memory across pages and on disk across restarts."""

import hashlib
import logging
import os
import threading
import time
import zipfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from hicoab_core.errors import InputError
from hicoab_core.files import write_atomically
from hicoab_core.sales.files.sources import Source
from hicoab_core.study import dependence
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Method
from hicoab_core.study.study import Study

if TYPE_CHECKING:
    from hicoab_core.ui.jobs import Job

_LOG = logging.getLogger(__name__)
# One writer keeps saves in order, and Python waits for it before exiting.
_WRITER = ThreadPoolExecutor(max_workers=1, thread_name_prefix="autosave")
_OPEN: dict[Path, "Workspace"] = {}
_OPENING = threading.Lock()
_IDLE_SECONDS = 4 * 3600

CURRENT = "current"
PREVIOUS = "previous"
COMPARED = "compared"
BRIEF = "brief"

_RESTS_ON: dict[str, Callable[[Recipe], object]] = {
    "fit": lambda recipe: (recipe.method, dependence.of_fit(recipe, recipe.method)),
    "replay": lambda recipe: (recipe.method, dependence.of_replay(recipe, recipe.method)),
    "plan": dependence.of_plan,
    "other method": lambda recipe: [dependence.of_fit(recipe, m) for m in get_args(Method)],
}


class Workspace:
    """Studies and uploads by slot, and the jobs running on them. A browser's tabs share one.

    `edition` counts the times that the study was swapped for another rather than edited.
    `drafts` hold unsaved edits, which outlast a refresh but not a restart.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.lock = threading.RLock()
        self.jobs: dict[str, Job] = {}
        self.memos: dict[str, tuple[tuple[Any, ...], Any]] = {}
        self.drafts: dict[str, Any] = {}
        self.edition = 0
        self.last_visit = time.monotonic()
        self.storage_problem = ""
        self._held: dict[str, Any] = {}
        self._unsaved: dict[str, Callable[[], bytes] | None] = {}

    def study(self, slot: str = CURRENT) -> Study | None:
        return self._get(f"{slot}.hicoab", Study.open)

    def keep_study(self, study: Study | None, slot: str = CURRENT) -> None:
        self._set(f"{slot}.hicoab", study, None if study is None else study.to_bytes)

    def put(self, study: Study | None) -> None:
        """Make `study` current. One that holds other sales is set aside rather than lost."""
        with self.lock:
            before = self.study()
            if study is before:
                return
            if before is None or study is None or study.reading is not before.reading:
                self.edition += 1
                self.memos.clear()
                self.drafts.clear()
                self.keep_text(BRIEF, "")
                if before is not None and before.fits:
                    self.keep_study(before, PREVIOUS)
            self.keep_study(study)
            self._cancel_outdated(study)

    def _cancel_outdated(self, study: Study | None) -> None:
        """Stop work whose result would be thrown away, so no page shows it as the new study's."""
        for name, choices in _RESTS_ON.items():
            job = self.jobs.get(name)
            if job is None or not isinstance(old := job.started_on, Study):
                continue
            if (
                study is None
                or study.reading is not old.reading
                or choices(study.recipe) != choices(old.recipe)
            ):
                job.cancel()

    def adopt(self, result: Study, started_on: Study | None) -> None:
        """Take a job's result, giving way to whatever the user has done since it started."""
        with self.lock:
            now = self.study()
            if now is not None and result.reading is now.reading:
                self.put(now.with_results_of(result))
            elif getattr(now, "reading", None) is getattr(started_on, "reading", None):
                # The job read other sales, and the user has opened no others meanwhile.
                self.put(result)

    def has_study(self, slot: str) -> bool:
        """Whether the slot is filled, without the cost of opening it."""
        name = f"{slot}.hicoab"
        return self._held[name] is not None if name in self._held else (self.folder / name).exists()

    def files(self, slot: str) -> tuple[Source, ...]:
        return self._get(f"{slot}.zip", _unpack) or ()

    def keep_files(self, slot: str, files: Sequence[Source]) -> None:
        held = tuple(files)
        self._set(f"{slot}.zip", held, (lambda: _pack(held)) if held else None)

    def text(self, name: str) -> str:
        return self._get(f"{name}.txt", lambda path: path.read_text("utf-8")) or ""

    def keep_text(self, name: str, text: str) -> None:
        if text != self.text(name):
            self._set(f"{name}.txt", text, text.encode if text else None)

    @property
    def scheduler(self) -> str:
        """The Dask scheduler's address; empty to work on this machine."""
        return self.text("scheduler")

    @scheduler.setter
    def scheduler(self, address: str) -> None:
        self.keep_text("scheduler", address)

    @property
    def abandoned(self) -> bool:
        """Whether it can be dropped from memory, to be read from disk if its user returns."""
        idle = time.monotonic() - self.last_visit > _IDLE_SECONDS
        return idle and not self.storage_problem and not any(j.running for j in self.jobs.values())

    def _get(self, name: str, read: Callable[[Path], Any]) -> Any:
        with self.lock:
            if name not in self._held:
                self._held[name] = self._restore(self.folder / name, read)
            return self._held[name]

    def _restore(self, path: Path, read: Callable[[Path], Any]) -> Any:
        if not path.exists():
            return None
        try:
            return read(path)
        except (InputError, OSError, zipfile.BadZipFile, UnicodeError) as error:
            self.storage_problem = f"Your earlier work could not be restored. {error}"
            return None

    def _set(self, name: str, value: Any, content: Callable[[], bytes] | None) -> None:
        with self.lock:
            self._held[name] = value
            waiting = name in self._unsaved
            self._unsaved[name] = content
        if not waiting:
            _WRITER.submit(self._save, name)

    def _save(self, name: str) -> None:
        """Write the latest value only, so that a burst of edits costs one save."""
        with self.lock:
            content = self._unsaved.pop(name)
        try:
            if content is None:
                (self.folder / name).unlink(missing_ok=True)
            else:
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                write_atomically(self.folder / name, content())
                self.storage_problem = ""
        except Exception as error:
            _LOG.exception("Could not save %s", name)
            self.storage_problem = (
                f"Your work could not be saved on this computer ({error}). "
                "Download the study to keep it."
            )


def open_workspace(token: str) -> Workspace:
    """The workspace of whoever holds `token`. Folder names do not reveal it."""
    home = Path(os.environ.get("HICOAB_HOME") or Path.home() / ".hicoab")
    folder = home / "desks" / hashlib.sha256(token.encode()).hexdigest()[:32]
    with _OPENING:
        workspace = _OPEN.setdefault(folder, Workspace(folder))
        workspace.last_visit = time.monotonic()
        for abandoned in [other for other in _OPEN.values() if other.abandoned]:
            del _OPEN[abandoned.folder]
        return workspace


def _pack(files: Sequence[Source]) -> bytes:
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for position, file in enumerate(files):
            archive.writestr(f"{position}/{file.name}", file.content)
    return buffer.getvalue()


def _unpack(path: Path) -> tuple[Source, ...]:
    with zipfile.ZipFile(path) as archive:
        return tuple(
            Source(name.partition("/")[2], archive.read(name)) for name in archive.namelist()
        )
