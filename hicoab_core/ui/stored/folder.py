"""A folder of files that are held in memory and saved in the background."""

import logging
import secrets
import shutil
import threading
import zipfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from hicoab_core.errors import InputError
from hicoab_core.files import DRAFTS, rewriting, write_atomically

Content = Callable[[], bytes] | None
Stamp = tuple[int, int, int] | None

STUDY_FILE = "current.hicoab"
RETRY_SECONDS = 15.0

_LOG = logging.getLogger(__name__)
# One writer keeps saves in order, and Python waits for it before exiting.
WRITER = ThreadPoolExecutor(max_workers=1, thread_name_prefix="autosave")
_LOCK_SECONDS = 60.0


class StoredFolder:
    """Reads each file of a folder once, holds its value, and saves changes in the background.

    It never overwrites a file that it could not read, or a study that another server has saved. In
    the second case the unsaved files go to a copy of the folder, and `diverted` is told of it.
    """

    def __init__(self, path: Path, diverted: Callable[[Path], None]) -> None:
        self.path = path
        self.lock = threading.RLock()
        self.unreadable: dict[str, str] = {}
        self.failure = ""
        self._diverted = diverted
        self._held: dict[str, Any] = {}
        self._stamps: dict[str, Stamp] = {}
        self._unsaved: dict[str, Content] = {}
        self._retry: threading.Timer | None = None
        self._removed = False

    @property
    def saved(self) -> bool:
        return not self._unsaved

    def has(self, name: str) -> bool:
        """Whether there is such a file, without the cost of opening it."""
        with self.lock:
            if name in self._unsaved:
                return self._unsaved[name] is not None
            return _stamp(self.path / name) is not None

    def get(self, name: str, read: Callable[[Path], Any]) -> Any:
        """What `read` makes of the file, or None if it is missing or cannot be read."""
        with self.lock:
            if name not in self._held:
                path, value = self.path / name, None
                self._stamps[name] = _stamp(path)
                try:
                    value = read(path) if self._stamps[name] else None
                except (InputError, OSError, zipfile.BadZipFile, UnicodeError) as error:
                    self.unreadable[name] = str(error)
                self._held[name] = value
            return self._held[name]

    def set(self, name: str, value: Any, content: Content) -> None:
        """Hold `value` and save `content()`. With no content, the file is deleted."""
        with self.lock:
            if not self._removed:
                self._held[name], self._unsaved[name] = value, content
                self.save_soon()

    def forget_changed(self) -> list[str]:
        """Let go of the files that another server has changed, so that they are read again."""
        with self.lock:
            saved = self._held.keys() - self._unsaved.keys()
            changed = [name for name in saved if self._stamps.get(name) != _stamp(self.path / name)]
            for name in changed:
                self.forget(name)
            return changed

    def forget(self, name: str) -> None:
        with self.lock:
            if name not in self._unsaved:
                self._held.pop(name, None)
                self.unreadable.pop(name, None)

    def save_soon(self) -> None:
        with suppress(RuntimeError):  # Python is exiting
            WRITER.submit(self._save)

    def remove(self) -> None:
        def erase() -> None:
            with exclusive(self.path.parent), suppress(FileNotFoundError):
                shutil.rmtree(self.path)
            with self.lock:
                self._removed, self.failure = True, ""
                for files in (self._unsaved, self._held, self.unreadable):
                    files.clear()

        # On the writer's thread, so that a save under way cannot bring the folder back.
        WRITER.submit(erase).result()

    def copy(self) -> Path:
        """A new folder beside this one with what has been saved. Hold `exclusive` meanwhile."""
        target = new_folder(self.path.parent)
        try:
            shutil.copytree(
                self.path, target, ignore=shutil.ignore_patterns(DRAFTS), copy_function=shutil.copy
            )
        except OSError:
            shutil.rmtree(target, ignore_errors=True)
            raise
        return target

    def _save(self) -> None:
        """Write the latest values only, so that a burst of edits costs one save."""
        with self.lock:
            due = dict(self._unsaved)
        if not due:
            return
        try:
            self._write({name: None if make is None else make() for name, make in due.items()})
        except Exception as error:
            if not self.failure:
                _LOG.exception("Could not save to %s", self.path)
            self.failure = str(error) or type(error).__name__
            if self._retry is not None:
                self._retry.cancel()
            self._retry = threading.Timer(RETRY_SECONDS, self.save_soon)
            self._retry.daemon = True
            self._retry.start()
            return
        with self.lock:
            self.failure = ""
            for name, content in due.items():
                if self._unsaved[name] is content:
                    del self._unsaved[name]

    def _write(self, files: Mapping[str, bytes | None]) -> None:
        study = self.path / STUDY_FILE
        with exclusive(self.path.parent), ExitStack() as stack:
            self.path.mkdir(mode=0o700, exist_ok=True)
            if STUDY_FILE in files:  # Waiting for a command would hold up every other study's save.
                stack.enter_context(_holding(study, 0, "a command is updating this study"))
            on_disk = _stamp(study)
            clash = STUDY_FILE in files and on_disk not in (None, self._stamps.get(STUDY_FILE))
            target = self.copy() if clash else self.path
            # The study goes first: nothing that describes it is saved unless it is.
            for name in sorted(files, key=lambda name: name != STUDY_FILE):
                path, content = target / name, files[name]
                if name in self.unreadable and path.exists():
                    path.rename(path.with_stem(f"{path.stem}-unreadable-{secrets.token_hex(3)}"))
                self.unreadable.pop(name, None)
                if content is None:
                    path.unlink(missing_ok=True)
                else:
                    write_atomically(path, content)
                self._stamps[name] = _stamp(path)
        if clash:
            self._diverted(target)


class MemoryFolder(StoredFolder):
    """Holds what it is given and never saves it. Its path must not exist, so it reads nothing."""

    def save_soon(self) -> None:
        pass


def new_folder(parent: Path) -> Path:
    """A fresh random path under `parent`. Nothing is created."""
    return parent / secrets.token_hex(8)


def make_private(folder: Path) -> None:
    """Make `folder`, and its parent if need be, for this account alone."""
    folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.mkdir(mode=0o700, exist_ok=True)


def exclusive(folder: Path) -> AbstractContextManager[None]:
    """Keep other servers from writing in `folder`."""
    make_private(folder)
    return _holding(folder / "all", _LOCK_SECONDS, f"another HiCCAB is still writing to {folder}")


@contextmanager
def _holding(path: Path, seconds: float, if_busy: str) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            stack.enter_context(rewriting(path, seconds))
        except TimeoutError as error:
            raise TimeoutError(if_busy) from error
        except OSError:
            pass  # A drive that has no locks must not stop work from being saved.
        yield


def _stamp(path: Path) -> Stamp:
    """A file's modification time, size and inode, to notice a change. None if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
