"""What all commands share: progress on standard error, results on standard output."""

import codecs
import json
import os
import re
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hicoab_core.errors import InputError
from hicoab_core.files import IN_USE, write_atomically
from hicoab_core.progress import Progress

if TYPE_CHECKING:
    import pandas as pd


class _File(click.Path):
    """A file to read if it must exist, or else one to write. No command may write its own input."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = super().convert(value, param, ctx)
        seen: dict[str, Any] = ctx.meta if ctx else {}
        inputs, outputs = seen.setdefault("files", ([], []))
        (inputs if self.exists else outputs).append(path)
        for output in outputs:
            # Unlike `Path.exists`, this leaves a name that is too long to `check_writable`.
            if os.path.exists(output) and any(map(output.samefile, inputs)):  # noqa: PTH110
                raise InputError(
                    f"{output} is also an input, and would be lost. Choose another output."
                )
        return path


INPUT_FILE = _File(exists=True, dir_okay=False, path_type=Path)
OUTPUT_FILE = _File(dir_okay=False, readable=False, path_type=Path)

_WIDTH = 79
_NOT_CSV = (".xlsx", ".xls", ".parquet", ".json", ".html", ".pptx", ".pdf", ".gz", ".zip")

study_argument = click.argument("study_file", metavar="STUDY", type=INPUT_FILE)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as one JSON object."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster. Needs the dask extra."
)


def output_option(
    *suffixes: str, names: Sequence[str] = ("-o", "--output"), required: bool = True, **texts: Any
) -> Callable[[Any], Any]:
    """A file to write, checked before any long work. With no `suffixes`, any name will do."""

    def check(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
        if path is None:
            return None
        # A table may have any name, such as /dev/stdout, but may not pose as another format.
        if suffixes == (".csv",) and path.suffix.lower() in _NOT_CSV:
            raise InputError(f"{path} would hold CSV text, so give it a name ending in .csv.")
        if suffixes[1:] and path.suffix.lower() not in suffixes:
            raise InputError(f"{path} must end in {' or '.join(suffixes)}.")
        check_writable(path)
        return path

    return click.option(*names, type=OUTPUT_FILE, required=required, callback=check, **texts)


table_option = partial(output_option, ".csv")


def given(**flags: Any) -> dict[str, Any]:
    """The flags that were given, to override a recipe's choices."""
    return {name: value for name, value in flags.items() if value is not None and value != ()}


def check_writable(path: Path) -> None:
    """Raise an InputError that names the cause if `path` could not be written."""
    folder = Path(os.path.realpath(path)).parent
    try:
        exists = path.exists()
        if exists and not path.is_file():
            return
        if not folder.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    if not os.access(folder, os.W_OK) or (exists and not os.access(path, os.W_OK)):
        raise InputError(f"Cannot write {path}: permission denied.")
    if exists:
        # Windows shows another program's lock only to an attempt to open. This changes nothing.
        try:
            path.open("ab").close()
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. {IN_USE}") from error


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Report progress on standard error: one redrawn line, or in a log a line for each tenth."""
    live = sys.stderr.isatty()
    shown: object = None

    def report(fraction: float, step: str) -> None:
        nonlocal shown
        line = f"{fraction:4.0%} {step}"
        state = line if live else int(10 * fraction)
        if state != shown:
            shown = state
            click.echo(f"\r{line:{_WIDTH}.{_WIDTH}}" if live else line, nl=not live, err=True)

    # SciPy's integer solver sometimes prints from C, which must not end up among the results.
    standard_output = os.dup(1)
    os.dup2(2, 1)
    try:
        yield report
    finally:
        os.dup2(standard_output, 1)
        os.close(standard_output)
        if live and shown is not None:
            click.echo(f"\r{'':{_WIDTH}}\r", nl=False, err=True)


def emit(record: Mapping[str, Any], text: str, as_json: bool) -> None:
    """Print the result: `record` as strict JSON, with null for NaN, or else `text`."""
    if as_json:
        lenient = json.dumps(record, default=lambda array: array.tolist())
        click.echo(json.dumps(json.loads(lenient, parse_constant=lambda not_finite: None)))
    else:
        click.echo(harmless(text))


def harmless(text: object) -> str:
    """Text without control characters, so that names from a file cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text))


def warn(message: object) -> None:
    click.echo(f"Warning: {harmless(message)}", err=True)


def wrapped(sentence: str, prefix: str = "") -> str:
    return textwrap.fill(
        sentence,
        _WIDTH,
        initial_indent=prefix,
        subsequent_indent=" " * len(prefix),
        break_long_words=False,
        break_on_hyphens=False,
    )


def write_table(path: Path, table: "pd.DataFrame") -> None:
    """Write CSV for other programs: plain UTF-8, without the byte-order mark of downloads."""
    from hicoab_core.present.text import csv_bytes

    write_atomically(path, csv_bytes(table).removeprefix(codecs.BOM_UTF8))
