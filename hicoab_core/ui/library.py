"""The studies on this computer, and the browsers that made them.

A browser has a workspace of its own, where it waits while no study is open. On a team's server
that workspace is a person's, whichever browser they use.
"""

import hashlib
import logging
import os
import re
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from enum import IntEnum
from functools import cache
from pathlib import Path

from hicoab_core.errors import InputError
from hicoab_core.files import DRAFTS
from hicoab_core.sales.files.sources import digest
from hicoab_core.sales.reading import read_sales
from hicoab_core.study.study import Study
from hicoab_core.ui.stored import earlier
from hicoab_core.ui.stored.folder import STUDY_FILE, WRITER, exclusive, new_folder
from hicoab_core.ui.team import settings
from hicoab_core.ui.workspace import BROWSER, NAME, TRIMMER, ViewersCopy, Workspace

EVERYONE = "everyone"
STUDY_ID = re.compile(r"[0-9a-f]{16}")

_LOG = logging.getLogger(__name__)
_STUDIES, _BROWSERS = "studies", "desks"
_LAST_OPENED, _SHARING = "open", "sharing"

_IN_MEMORY: dict[Path, Workspace] = {}
_OPENING = threading.RLock()
# The few latest workspaces stay in memory through a long break. The rest make room.
_LATEST = 4
_IDLE_SECONDS = 15 * 60


class Right(IntEnum):
    """What someone may do with a study. Each right includes those before it."""

    NONE = 0
    VIEW = 1
    EDIT = 2
    OWN = 3


def home() -> Path:
    if settings.served is not None:
        return (settings.file.parent / settings.served.folder).absolute()
    return Path(os.environ.get("HICOAB_HOME") or Path.home() / ".hicoab").absolute()


def studies_folder() -> Path:
    return home() / _STUDIES


def browser_of(token: str, person: str = "") -> Workspace:
    """The workspace of a signed-in `person`, or else of whoever holds `token`."""
    tidy(home())
    # The folder's name must not reveal the token.
    name = hashlib.sha256((person or token).encode()).hexdigest()[:32]
    return at(home() / _BROWSERS / name, person)


def at(folder: Path, person: str = "") -> Workspace:
    """The one workspace for `folder`, shared by every tab that has it open."""
    with _OPENING:
        if folder not in _IN_MEMORY:
            _drop_idle()
            _IN_MEMORY[folder] = Workspace(folder, person)
        return _IN_MEMORY[folder]


def right(study: Workspace, browser: Workspace, sees_all: bool = False) -> Right:
    """What `browser` may do with a study. This is the only place where that is decided."""
    if study.folder == browser.folder:
        return Right.OWN
    if browser.person:
        rights = sharing(study)
        return rights.get(browser.person, rights.get(EVERYONE, Right.NONE))
    return Right.OWN if sees_all or study.text(BROWSER) == browser.folder.name else Right.NONE


def sharing(study: Workspace) -> dict[str, Right]:
    """The right of each person that a study names, and of `EVERYONE` if it is shared with all."""
    lines = re.findall(r"^(\S+) +(view|edit|own) *$", study.text(_SHARING).lower(), re.M)
    return {person: Right[word.upper()] for person, word in lines}


def owner(study: Workspace) -> str:
    return next((person for person, held in sharing(study).items() if held == Right.OWN), "")


def share(study: Workspace, rights: Mapping[str, Right]) -> None:
    """Set who may view or edit a study, and stop the work of editors who no longer may."""
    lines = (f"{person} {held.name.lower()}\n" for person, held in rights.items() if held)
    study.keep_text(_SHARING, "".join(lines))
    for peer in study.peers:
        if peer.person and right(study, browser_of("", peer.person)) < Right.EDIT:
            for job in list(peer.jobs.values()):
                job.cancel()


def seat(study: Workspace, browser: Workspace) -> Workspace:
    """Where `browser` works on a study. Someone who may not see it gets their own workspace."""
    if not browser.person or study is browser:
        return study
    held = right(study, browser)
    if held == Right.NONE:
        return browser
    person, views = browser.person, held == Right.VIEW
    with study.lock:
        if person not in study.seats or isinstance(study.seats[person], ViewersCopy) != views:
            study.seats[person] = ViewersCopy(study, person) if views else study.for_editor(person)
        return study.seats[person]


def find(study_id: str, browser: Workspace, sees_all: bool) -> Workspace | None:
    """The study with this id, if there is one that `browser` may see."""
    if not STUDY_ID.fullmatch(study_id):
        return None
    found = at(studies_folder() / study_id)
    found.refresh()
    return found if right(found, browser, sees_all) and found.has_study() else None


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
        _give(added, browser)
        added.put(study)
    remember(browser, added)
    return added


def copy(original: Workspace, browser: Workspace) -> Workspace:
    require_room(browser.person)
    finish_saving()
    if not original.stored.saved and original.stored.failure:
        raise InputError(f"The study cannot be copied. {original.storage_problem}")
    try:
        with exclusive(studies_folder()):
            folder = original.stored.copy()
    except OSError as error:
        raise InputError(f"The study could not be copied: {error}.") from error
    copied = at(folder)
    _give(copied, browser)
    copied.keep_text(NAME, f"{original.name} (copy)")
    return copied


def _give(study: Workspace, browser: Workspace) -> None:
    study.keep_text(BROWSER, browser.folder.name)
    study.keep_text(_SHARING, browser.person and f"{browser.person} own\n")


def require_room(person: str) -> None:
    """Refuse to store more for a person whose studies fill their share of a team's server."""
    if settings.served is None:
        return
    used, allowed = 0, settings.served.storage_mb
    for path in studies_folder().glob("*/*"):
        with suppress(FileNotFoundError):  # It has just been replaced or deleted.
            used += path.stat().st_size if owner(at(path.parent)) == person else 0
    if used >= allowed * settings.MB:
        raise InputError(f"The studies of {person} fill their {allowed:,} MB. Delete one first.")


def delete(workspace: Workspace) -> None:
    for job in workspace.running_jobs():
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
        for job in workspace.running_jobs():
            lost.append(f"Work on {name} was cut short, and must be run again: {job.label}.")
    return lost


@cache
def tidy(root: Path) -> None:
    """Once a run: clear away what a crash left, and take over what the first release stored."""
    for parent in filter(Path.is_dir, (root / _STUDIES, root / _BROWSERS)):
        try:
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
    for workspace in latest_first[_LATEST:]:
        idle = time.monotonic() - workspace.last_visit > _IDLE_SECONDS
        if idle and workspace.stored.saved and not workspace.running_jobs():
            del _IN_MEMORY[workspace.folder]
