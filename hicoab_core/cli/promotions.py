"""`hicoab promotions`."""

from pathlib import Path
from typing import Any

import click

from hicoab_core.cli import console

margin_option = click.option(
    "--margin", type=float, metavar="0.3", help="Your typical margin, for a file with no costs."
)
funding_option = click.option(
    "--funding", type=float, metavar="0.5", help="The share of a discount that the supplier pays."
)


@click.command("promotions")
@console.study_argument
@click.option("--actions", type=console.INPUT_FILE, help="Predict the promotions in this file.")
@margin_option
@funding_option
@console.table_option(metavar="OUT.csv", help="The table to write: each promoted product and date.")
@console.json_option
def command(
    study_file: Path, actions: Path | None, output: Path, as_json: bool, **terms: Any
) -> None:
    """Work out which promotions paid, or which planned ones will.

    Each is set against its baseline, net of the sales that it takes from other products and from
    later. Suppliers are assumed to pay half of a discount, unless costs in the file fall on deal.
    """
    from hicoab_core.cli.answers import answer, statement
    from hicoab_core.present.sentences import promotions as words
    from hicoab_core.study.study import Study

    with console.progress_bar() as progress:
        study = Study.open(study_file).with_promotion_terms(**terms).fitted(progress, "lines")
    ledger, stops = study.promotion_ledger, []
    rows, table = ledger.listed(study.read_actions(actions) if actions else None)
    console.write_table(output, table)
    if rows.empty:
        headline = f"{actions} holds no promotions" if actions else words.NONE_FOUND
        told = statement(study, [f"{headline}."], [], words.notes(ledger))
    else:
        headline = (
            f"The promotions in {actions}, as predicted" if actions else words.headline(ledger)
        )
        figures = words.key_figures(ledger, rows if actions else ledger.last_year)
        told = answer(study, headline, figures, ledger.assessment, words.notes(ledger))
        stops = [] if actions else [" ".join(stop) for stop in words.stop_list(ledger)]
    record = {"promotions": rows["event"].nunique(), "verdict": ledger.assessment.verdict}
    record |= rows[["discount", "funding", "revenue_change", "profit_change"]].sum().to_dict()
    listed = "\n".join(console.wrapped(stop, "Stop: ") for stop in stops[:5])
    console.emit(
        record | {"to_stop": stops} | told.record, f"{told.text}\n\n{listed}".strip(), as_json
    )
