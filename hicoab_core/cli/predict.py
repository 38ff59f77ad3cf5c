"""`hicoab predict`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hicoab_core.cli import console
from hicoab_core.cli.intake import dialect_options, flagged


@click.command("predict")
@console.study_argument
@click.argument("actions", type=console.INPUT_FILE)
@dialect_options
@console.table_option(metavar="OUT.csv", help="The table to write: date, location, expected.")
def command(study_file: Path, actions: Path, output: Path, **dialect: Any) -> None:
    """Work out the expected reward of given actions.

    ACTIONS is laid out like the sales file, less its outcomes: a row for each product on offer.
    """
    from hicoab_core.present.formats import count
    from hicoab_core.present.sentences.verdict import SIMULATED
    from hicoab_core.study.study import Study

    with console.progress_bar() as progress:
        study = Study.open(study_file).fitted(progress)
    reading = replace(study.reading, options=flagged(study.reading.options, **dialect))
    table = replace(study, reading=reading).predict(actions)
    console.write_table(output, table)
    caution = f" {SIMULATED}." if study.history.simulated else ""
    rows = count(len(table), "row")
    click.echo(f"Wrote {rows} of expected {study.recipe.reward} to {output}.{caution}", err=True)
