"""`hicoab export`."""

from pathlib import Path

import click

from hicoab_core.cli import console
from hicoab_core.files import write_atomically


@click.command("export")
@console.study_argument
@click.option(
    "--catalogue",
    type=console.INPUT_FILE,
    required=True,
    metavar="EXPORT.csv",
    help="Your own product export from Shopify, Square or WooCommerce.",
)
@click.option("--location", metavar="NAME", help="Use only this location's changes.")
@click.option("--accepted", is_flag=True, help="Use only the decisions that you have accepted.")
@console.table_option(metavar="IMPORT.csv", help="The export, with the planned cells changed.")
@console.json_option
def command(
    study_file: Path,
    catalogue: Path,
    location: str | None,
    accepted: bool,
    output: Path,
    as_json: bool,
) -> None:
    """Write the saved plan as a file that your shop system can import.

    Only the planned cells differ from the export. Nothing is sent anywhere.
    """
    from hicoab_core.present.formats import count
    from hicoab_core.study.study import Study

    console.check_not_input(output, study_file, catalogue)
    made = Study.open(study_file).export(catalogue, location, accepted)
    write_atomically(output, made.content)
    missing = f"Not found in {catalogue.name}, so not changed: {', '.join(made.unmatched)}."
    for warning in (*[missing] * bool(made.unmatched), *made.warnings):
        console.warn(warning)
    record = {name: getattr(made, name) for name in ("system", "changed", "unmatched", "warnings")}
    told = f"Wrote {output} for {made.system}, with {count(made.changed, 'cell')} changed."
    console.emit(record, f"{told}\n{made.advice}", as_json)
