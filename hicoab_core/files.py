"""Where the dashboard's own files are, and how a file is written without risk to the old one."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hicoab_core.errors import InputError

DRAFTS = ".hicoab-*.part"
IN_USE = "If it is open in Excel or another program, close it, or choose another name."

_ABANDONED_SECONDS = 3600


def dashboard_folder() -> Path:
    """The folder holding app.py, pages/ and data/: in the package if installed, else beside it."""
    package = Path(__file__).resolve().parent
    installed = package / "dashboard"
    return installed if installed.is_dir() else package.parent


def write_atomically(path: Path, content: bytes) -> None:
    """Write `content` so that `path` holds either all of it or what it held before."""
    try:
        if path.exists() and not path.is_file():
            # A pipe or a device such as /dev/stdout must be written to, never replaced.
            path.write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        in_use = isinstance(error, PermissionError) and os.path.lexists(path)
        advice = f" {IN_USE}" if in_use else ""
        raise InputError(f"Cannot write {path}: {error.strerror or error}.{advice}") from error


@contextmanager
def rewriting(path: Path, seconds: float = -1) -> Iterator[None]:
    """Keep other programs from rewriting a study. Raise TimeoutError after any given `seconds`.

    The lock is the system's own, so a program that crashes lets go of it. It is on a hidden file
    beside the study, because saving puts a new file in the study's place.
    """
    from filelock import FileLock  # slow to import, and most commands do not need it

    study = Path(os.path.realpath(path))
    lock = study.with_name(f".{study.name}.lock")
    with FileLock(lock, mode=0o666, timeout=seconds):
        try:
            yield
        finally:
            # A waiting filelock tries again if its file was deleted. Windows refuses to delete it.
            with suppress(OSError):
                lock.unlink()


def _replace(path: Path, content: bytes) -> None:
    """Write a draft beside `path` with the same permissions, flush it, and rename it over."""
    _clear_abandoned_drafts(path.parent)
    draft = path.with_name(DRAFTS.replace("*", secrets.token_hex(8)))
    try:
        with draft.open("xb") as file:
            if path.exists():
                draft.chmod(path.stat().st_mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _clear_abandoned_drafts(folder: Path) -> None:
    """Delete the drafts that crashes left. A recent one may be another program's, so it stays."""
    for draft in folder.glob(DRAFTS):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                draft.unlink()
