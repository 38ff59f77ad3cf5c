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
@click.option(
    "--tax-factor",
    type=float,
    metavar="F",
    help="The export's prices over the sales', such as 1.2 if only the export includes 20% tax.",
)
@console.table_option(metavar="IMPORT.csv", help="The export, with the planned cells changed.")
@console.json_option
def command(
    study_file: Path,
    catalogue: Path,
    location: str | None,
    accepted: bool,
    tax_factor: float | None,
    output: Path,
    as_json: bool,
) -> None:
    """Write the saved plan as a file that your shop system can import.

    Only the planned cells differ from the export, and their old and new prices are listed. A price
    that is not the one that the plan started from is named and left. Nothing is sent anywhere.
    """
    from hicoab_core.present.formats import count
    from hicoab_core.study.study import Study

    made = Study.open(study_file).export(catalogue, location, accepted, tax_factor)
    write_atomically(output, made.content)
    if made.unmatched:
        console.warn(f"Not found in {catalogue.name}, so not changed: {', '.join(made.unmatched)}.")
    for warning in made.warnings:
        console.warn(warning)
    record = {name: getattr(made, name) for name in ("system", "changed", "unmatched", "warnings")}
    record["prices"] = [change._asdict() for change in made.prices]
    record["suspected_tax_factor"] = made.suspected_tax_factor
    told = f"Wrote {output} for {made.system}, with {count(made.changed, 'cell')} changed."
    if made.prices:
        told = f"{made.price_table().to_string(index=False)}\n\n{told}"
    console.emit(record, f"{told}\n{made.advice}", as_json)
