"""`hicoab check`."""

from pathlib import Path
from typing import Any

import click

from hicoab_core.cli import console
from hicoab_core.cli.intake import intake_options, read_study


@click.command("check")
@intake_options
@console.table_option(
    names=["--set-aside"],
    required=False,
    metavar="ROWS.csv",
    help="Write the rows that were not used, with the reasons.",
)
@console.json_option
def command(set_aside: Path | None, as_json: bool, **intake: Any) -> None:
    """Say what was read from sales files, and what was set aside."""
    from hicoab_core.present.sentences.verdict import SIMULATED
    from hicoab_core.sales.summary import check_object, check_text

    with console.progress_bar() as progress:
        reading = read_study(progress=progress, **intake).reading
    if set_aside:
        console.write_table(set_aside, reading.account.set_aside)
    simulated = reading.history.simulated
    caution = f"{SIMULATED}.\n\n" if simulated else ""
    record = check_object(reading) | {"simulated": simulated}
    console.emit(record, caution + check_text(reading), as_json)
