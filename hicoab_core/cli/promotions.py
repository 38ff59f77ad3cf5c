"""`hicoab promotions`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hicoab_core.cli import console

if TYPE_CHECKING:
    from hicoab_core.study.study import Study

margin_option = click.option(
    "--margin", type=float, metavar="0.3", help="Your typical margin, for a file with no costs."
)
funding_option = click.option(
    "--funding",
    type=float,
    metavar="0.5",
    help="The share of a discount that the supplier pays, with any that the costs already hold.",
)


@click.command("promotions")
@console.study_argument
@click.option(
    "--actions",
    type=console.INPUT_FILE,
    metavar="FILE",
    help="Predict the promotions in this file, which is laid out like the sales.",
)
@margin_option
@funding_option
@console.table_option(
    metavar="OUT.csv", help="The table to write: each promoted product and period."
)
@console.json_option
def command(
    study_file: Path, actions: Path | None, output: Path, as_json: bool, **terms: Any
) -> None:
    """Work out which promotions paid, or which planned ones will.

    Each is set against its baseline, net of the sales that it takes from other products and from
    later. Suppliers are assumed to pay half of a discount, unless costs in the file fall on deal.
    """
    from hicoab_core.cli.answers import answer, statement
    from hicoab_core.present.formats import count
    from hicoab_core.present.sentences import promotions as words
    from hicoab_core.promotions.events import pooled
    from hicoab_core.sales.files.sources import as_source
    from hicoab_core.study.study import Study

    console.check_not_input(output, study_file, actions)
    study = prepared(Study.open(study_file), terms)
    ledger = study.promotion_ledger
    rows, table = ledger.listed(as_source(actions) if actions else None)
    console.write_table(output, table)
    notes = words.left_out(ledger) if actions is None else []
    if rows.empty:
        told = statement(
            study,
            [f"{actions} has no promotions." if actions else f"{words.NONE_FOUND}."],
            [],
            notes,
        )
    else:
        headline = words.headline(ledger)
        if actions:
            headline = f"{actions.name} holds {count(rows['event'].nunique(), 'promotion')}"
        figures = words.key_figures(ledger, rows if actions else ledger.last_year)
        told = answer(
            study, headline, figures, ledger.assessment, words.assumptions(ledger) + notes
        )
    stops = [] if actions or ledger.assessment.verdict == "unsupported" else words.stop_list(ledger)
    total = pooled(rows, []).reindex([0], fill_value=0).iloc[0]
    record = {
        "promotions": rows["event"].nunique(),
        **{key: total[key] for key in ("discount", "funding", "revenue_change", "profit_change")},
        "profit_low": total["low"],
        "profit_high": total["high"],
        "to_stop": [f"{what}. {why}" for what, why in stops],
        "verdict": ledger.assessment.verdict,
    }
    listed = ["\n".join(["To stop:", *(console.wrapped(s, "  - ") for s in record["to_stop"][:5])])]
    console.emit(
        record | told.record, "\n\n".join([told.text, *(listed if stops else [])]), as_json
    )
    click.echo(console.harmless(f"Wrote {count(len(table), 'row')} to {output}."), err=True)


def prepared(study: "Study", terms: dict[str, Any]) -> "Study":
    """Return the study fitted, and with the margin and funding that the flags give."""
    if terms["margin"] is not None and study.history.has_costs:
        console.warn("The sales have their own costs, so --margin is not used.")
    study = study.with_promotion_terms(**terms)
    with console.progress_bar() as progress:
        return study.fitted(progress, "lines")
