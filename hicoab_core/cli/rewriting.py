"""Rewriting a study file without losing another command's work, or a test in the shops."""

import itertools
import os
from contextlib import suppress
from pathlib import Path

import click

import hicoab_core
from hicoab_core.cli import console
from hicoab_core.errors import InputError
from hicoab_core.files import rewriting, write_atomically


def open_to_rewrite(path: Path) -> "hicoab_core.Study":
    """Return the study at `path`, which no other command may rewrite until this one ends."""
    console.check_writable(path)
    lock(path)
    return hicoab_core.Study.open(path)


def lock(path: Path) -> None:
    """Wait for whatever else is rewriting `path`, then hold it until this command ends."""
    if path.exists() and not path.is_file():
        return
    hold = click.get_current_context().with_resource
    try:
        try:
            hold(rewriting(path, seconds=0))
        except TimeoutError:
            click.echo(console.harmless(f"Waiting for another command on {path}."), err=True)
            hold(rewriting(path))
    except OSError as error:
        raise InputError(f"Cannot lock {path}: {error.strerror}. Use a local folder.") from error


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
