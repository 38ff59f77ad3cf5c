"""The studies on this computer, and the browsers that made them.

A browser has a workspace of its own, where it waits while no study is open.
"""

import hashlib
import logging
import os
import re
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from hicoab_core.errors import InputError
from hicoab_core.files import DRAFTS
from hicoab_core.sales.files.sources import digest
from hicoab_core.sales.reading import read_sales
from hicoab_core.study.study import Study
from hicoab_core.ui.stored import earlier
from hicoab_core.ui.stored.folder import STUDY_FILE, WRITER, exclusive, new_folder
from hicoab_core.ui.workspace import BROWSER, NAME, TRIMMER, Workspace

_LOG = logging.getLogger(__name__)
_STUDIES, _BROWSERS = "studies", "desks"
_LAST_OPENED = "open"
_ID = re.compile(r"[0-9a-f]{16}")

_IN_MEMORY: dict[Path, Workspace] = {}
_OPENING = threading.RLock()
# The few latest workspaces stay in memory through a long break. The rest make room sooner.
_LATEST = 4
_LATEST_IDLE_SECONDS = 4 * 3600
_IDLE_SECONDS = 15 * 60


def home() -> Path:
    return Path(os.environ.get("HICOAB_HOME") or Path.home() / ".hicoab").absolute()


def studies_folder() -> Path:
    return home() / _STUDIES


def browser_of(token: str) -> Workspace:
    """The workspace of whoever holds `token`. Folder names do not reveal it."""
    tidy()
    return at(home() / _BROWSERS / hashlib.sha256(token.encode()).hexdigest()[:32])


def at(folder: Path) -> Workspace:
    """The one workspace for `folder`, shared by every tab that has it open."""
    with _OPENING:
        if folder not in _IN_MEMORY:
            _drop_idle()
            _IN_MEMORY[folder] = Workspace(folder)
        return _IN_MEMORY[folder]


def find(study_id: str, browser: Workspace, sees_all: bool) -> Workspace | None:
    """The study with this id, if there is one that `browser` may see."""
    if not _ID.fullmatch(study_id):
        return None
    found = at(studies_folder() / study_id)
    found.refresh()
    allowed = sees_all or found.text(BROWSER) == browser.folder.name
    return found if allowed and found.has_study() else None


def listed(browser: Workspace, sees_all: bool) -> list[Workspace]:
    """The studies that `browser` may see, the last saved first."""
    parent = studies_folder()
    with _OPENING:
        folders = {*parent.glob("*"), *(f for f in _IN_MEMORY if f.parent == parent)}
    found = (find(folder.name, browser, sees_all) for folder in folders)
    return sorted(filter(None, found), key=saved_at, reverse=True)


def saved_at(workspace: Workspace) -> float:
    try:
        return (workspace.folder / STUDY_FILE).stat().st_mtime
    except OSError:
        return time.time()


def last_opened(browser: Workspace, sees_all: bool) -> Workspace:
    """The study that `browser` had open last, or its own empty workspace if there is none."""
    return find(browser.text(_LAST_OPENED), browser, sees_all) or browser


def remember(browser: Workspace, opened: Workspace) -> None:
    """Record that `browser` has this study open."""
    browser.keep_text(_LAST_OPENED, opened.folder.name)


def add(study: Study, browser: Workspace) -> Workspace:
    """Store a new study as belonging to `browser`, and return its workspace."""
    added = at(new_folder(studies_folder()))
    with added.lock:
        added.keep_text(BROWSER, browser.folder.name)
        added.put(study)
    remember(browser, added)
    return added


def copy(original: Workspace, browser: Workspace) -> Workspace:
    finish_saving()
    if not original.stored.saved and original.stored.failure:
        raise InputError(f"The study cannot be copied. {original.storage_problem}")
    try:
        copied = at(original.stored.copy())
    except OSError as error:
        raise InputError(f"The study could not be copied: {error}.") from error
    copied.keep_text(BROWSER, browser.folder.name)
    copied.keep_text(NAME, f"{original.name} (copy)")
    return copied


def delete(workspace: Workspace) -> None:
    for job in list(workspace.jobs.values()):
        job.cancel()
    try:
        workspace.stored.remove()
    except OSError as error:
        raise InputError(f"The study could not be deleted: {error}.") from error
    with _OPENING:
        _IN_MEMORY.pop(workspace.folder, None)


def finish_saving() -> None:
    """Try once more whatever is unsaved, and wait for it."""
    TRIMMER.submit(lambda: None).result()
    for workspace in list(_IN_MEMORY.values()):
        if not workspace.stored.saved:
            workspace.stored.save_soon()
    WRITER.submit(lambda: None).result()


def unsaved_work() -> list[str]:
    """Return a sentence for each piece of work that would be lost if the dashboard stopped now."""
    lost = []
    for workspace in list(_IN_MEMORY.values()):
        name = f"“{workspace.name}”" if workspace.has_study() else "a new study"
        if not workspace.stored.saved:
            reason = workspace.stored.failure.rstrip(".")
            lost.append(f"The latest changes to {name} could not be saved, and are lost: {reason}.")
        running = (job for job in list(workspace.jobs.values()) if job.running)
        lost += [
            f"Work on {name} was cut short, and must be run again: {j.label}." for j in running
        ]
    return lost


def tidy() -> None:
    """Once a run: clear away what a crash left, and take over what the first release stored."""
    with _OPENING:
        _tidy(home())


@cache
def _tidy(root: Path) -> None:
    for parent in (root / _STUDIES, root / _BROWSERS):
        try:
            if parent.is_dir():
                with exclusive(parent):
                    for folder in filter(Path.is_dir, list(parent.iterdir())):
                        _tidy_folder(folder, root)
        except OSError:
            _LOG.exception("Could not tidy %s", parent)


def _tidy_folder(folder: Path, root: Path) -> None:
    try:
        for draft in folder.glob(DRAFTS):
            draft.unlink()
        if folder.parent.name == _BROWSERS:
            earlier.move_studies(folder, root / _STUDIES)
    except (OSError, InputError):
        _LOG.exception("Could not tidy %s", folder)
    if any((folder / name).exists() for name in earlier.RAW_UPLOADS):
        TRIMMER.submit(_trim_raw_upload, folder, root / _STUDIES)


def _trim_raw_upload(browser: Path, studies: Path) -> None:
    """Keep the columns that a study uses. The raw files go, whatever comes of that."""
    try:
        files = earlier.raw_upload(browser)
        wanted = digest([*files.sales, files.products, files.locations])
        for folder in studies.glob("*"):
            workspace = Workspace(folder)
            study = workspace.study() if workspace.text(BROWSER) == browser.name else None
            if study is not None and study.reading.digest == wanted:
                # Read afresh, as today's reader may make more of the files than the release did.
                with suppress(InputError):
                    reading = read_sales(files.sales, study.reading.options, *files[1:])
                    at(folder).store_used_part(files, reading)
        WRITER.submit(lambda: None).result()
    finally:
        for name in earlier.RAW_UPLOADS:
            (browser / name).unlink(missing_ok=True)


def _drop_idle() -> None:
    """Drop idle, saved workspaces from memory. They are read from disk if their user returns."""
    latest_first = sorted(_IN_MEMORY.values(), key=lambda each: each.last_visit, reverse=True)
    for place, workspace in enumerate(latest_first):
        allowed = _LATEST_IDLE_SECONDS if place < _LATEST else _IDLE_SECONDS
        idle = time.monotonic() - workspace.last_visit > allowed
        if idle and workspace.stored.saved and not workspace.busy:
            del _IN_MEMORY[workspace.folder]
