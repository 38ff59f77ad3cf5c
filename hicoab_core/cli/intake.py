"""The flags that say how files are read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hicoab_core.cli.console import INPUT_FILE, given
from hicoab_core.progress import Progress
from hicoab_core.sales.roles.table import ROLES

if TYPE_CHECKING:
    from hicoab_core.sales.options import IntakeOptions
    from hicoab_core.study.study import Study

# How a file spells its dates, numbers and text. `hicoab predict` takes these alone.
_DIALECT = (
    click.option(
        "--date-order",
        type=click.Choice(["day", "month", "year"]),
        help="What comes first in a date such as 01/02/03.",
    ),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1252."),
    click.option(
        "--sheet", metavar="NAME", help="The sheet of a workbook, or 'each' if each is a location."
    ),
)
_MEANING = (
    click.argument("files", metavar="FILE...", nargs=-1, required=True, type=INPUT_FILE),
    click.option(
        "--column",
        "columns",
        metavar="ROLE=NAME",
        multiple=True,
        help=f"Give a column its role: {', '.join(ROLES)}. Repeatable. The rest are guessed.",
    ),
    click.option("--products", type=INPUT_FILE, help="A table of product attributes."),
    click.option("--locations", type=INPUT_FILE, help="A table of location attributes."),
    click.option("--costs", type=INPUT_FILE, help="A table of costs by product, dated or not."),
    click.option(
        "--period", type=click.Choice(["day", "week", "month"]), help="The length of a period."
    ),
    click.option(
        "--only", metavar="COLUMN=VALUE", multiple=True, help="Use just these rows. Repeatable."
    ),
    click.option("--currency", metavar="CODE", help="The currency to show, or to pick if mixed."),
    click.option(
        "--keep",
        metavar="KIND",
        multiple=True,
        help="Use rows that would be set aside, such as returns or fees. Repeatable.",
    ),
    click.option(
        "--repeats",
        type=click.Choice(["auto", "sum", "last"]),
        help="What to do with rows that share a date, location and product.",
    ),
    click.option("--max-products", type=int, metavar="N", help="Pool all but the N best sellers."),
    click.option(
        "--wide-values",
        type=click.Choice(["units", "revenue"]),
        help="What a table with a column for each product or period holds.",
    ),
    click.option(
        "--answer",
        "answers",
        metavar="TOPIC=CHOICE",
        multiple=True,
        help="Answer a question that `hicoab check` asks. Repeatable.",
    ),
    click.option("--recipe", type=INPUT_FILE, help="A TOML recipe. Flags override it."),
)


def _with_options(options: Sequence[Any], command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(options):
        command = option(command)
    return command


dialect_options = partial(_with_options, _DIALECT)
intake_options = partial(_with_options, _MEANING + _DIALECT)


def flagged(
    options: "IntakeOptions",
    columns: tuple[str, ...] = (),
    only: tuple[str, ...] = (),
    answers: tuple[str, ...] = (),
    **flags: Any,
) -> "IntakeOptions":
    """`options` overridden by the flags that were given."""
    options = replace(options, **given(**flags))
    return options.with_columns(columns).with_only(only).with_answers(answers)


def read_study(
    files: tuple[Path, ...],
    products: Path | None,
    locations: Path | None,
    costs: Path | None,
    recipe: Path | None,
    progress: Progress,
    **flags: Any,
) -> "Study":
    """The study that `intake_options` describe."""
    from hicoab_core.lab.samples.folders import is_sample
    from hicoab_core.sales.files.sources import Source
    from hicoab_core.study.recipe import Recipe
    from hicoab_core.study.study import Study

    chosen = Recipe.from_toml(Source.from_path(recipe).content, str(recipe)) if recipe else Recipe()
    chosen = replace(chosen, intake=flagged(chosen.intake, **flags))
    sales = [Source.from_path(file) for file in files]
    study = Study.read(sales, chosen, products, locations, progress, costs=costs)
    if not any(map(is_sample, sales)):
        return study
    history = replace(study.history, simulated=True)
    return replace(study, reading=replace(study.reading, history=history))
