"""Rewriting a study file without losing another command's work, or a test in the shops."""

import itertools
import os
from contextlib import suppress
from pathlib import Path

import click

import hicoab_core
from hicoab_core.cli import console
from hicoab_core.errors import InputError
from hicoab_core.files import write_atomically


def open_to_rewrite(path: Path) -> "hicoab_core.Study":
    """Return the study at `path`, which no other command may rewrite until this one ends."""
    console.check_writable(path)
    lock(path)
    return hicoab_core.Study.open(path)


def lock(path: Path) -> None:
    """Wait for any other command that is rewriting `path`, then hold it until this one ends.

    The lock is the system's own, so a command that crashes lets go of it. It is on a hidden file
    beside the study, because saving puts a new file in the study's place.
    """
    from filelock import FileLock, Timeout

    if path.exists() and not path.is_file():
        return
    study = Path(os.path.realpath(path))
    held = FileLock(study.with_name(f".{study.name}.lock"), mode=0o666)
    try:
        try:
            held.acquire(blocking=False)
        except Timeout:
            click.echo(console.harmless(f"Waiting for another command on {path}."), err=True)
            held.acquire()
    except OSError as error:
        raise InputError(f"Cannot lock {path}: {error.strerror}. Use a local folder.") from error

    @click.get_current_context().call_on_close
    def let_go() -> None:
        # A waiting filelock tries again if its file was deleted. Windows refuses to delete it.
        with suppress(OSError):
            Path(held.lock_file).unlink()
        held.release()


def holds_tests(path: Path) -> bool:
    with suppress(InputError):
        return path.is_file() and bool(hicoab_core.Study.open(path).shop_tests)
    return False


def keep_copy(path: Path) -> Path:
    """Copy a study that is about to lose a test to an unused name beside it, and return that."""
    names = (path.with_stem(f"{path.stem}-with-test-{number}") for number in itertools.count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    write_atomically(copy, path.read_bytes())
    return copy
