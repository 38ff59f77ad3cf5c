"""`hicoab calendar`."""

from pathlib import Path
from typing import Any

import click

from hicoab_core.cli import console, rewriting
from hicoab_core.cli.promotions import funding_option, margin_option, prepared

USUAL_PERIODS = 13


@click.command("calendar")
@console.study_argument
@click.option(
    "--draft",
    type=console.INPUT_FILE,
    metavar="FILE",
    help="Your own calendar, laid out like the sales. By default, the same periods of last year.",
)
@click.option(
    "--periods", type=int, metavar="13", help="How many to plan. By default 13, or the draft's."
)
@click.option("--changes", type=int, metavar="20", help="The most changes to the draft.")
@margin_option
@funding_option
@click.option(
    "--save", is_flag=True, help="Store it in STUDY, for plans, forecasts and tests to follow."
)
@console.table_option(metavar="OUT.csv", help="The table to write: every line of every shelf.")
@console.json_option
def command(
    study_file: Path,
    draft: Path | None,
    periods: int | None,
    changes: int | None,
    save: bool,
    output: Path,
    as_json: bool,
    **terms: Any,
) -> None:
    """Propose a few changes to a calendar of promotions.

    A change drops, moves or repeats a promotion, alters its depth, or gives its slot to another
    product. It uses only depths and mechanics that are on record, and the draft's own slots.
    """
    from hicoab_core.cli.answers import answer, statement
    from hicoab_core.present.sentences import promotions as words
    from hicoab_core.study.study import Study

    console.check_not_input(output, study_file, draft)
    study = prepared((rewriting.open_to_rewrite if save else Study.open)(study_file), terms)
    study = study if draft is None else study.with_draft_file(draft)
    if periods is None and not (study.calendar_draft or study.recipe.calendar.periods):
        periods = USUAL_PERIODS
    calendar = study.calendar(periods=periods, changes=changes)
    history, ledger = study.history, study.promotion_ledger
    console.write_table(output, calendar.table())
    if save:
        if study.plan is not None:
            console.warn(
                "The saved plan was for other promotions. Make it again with `plan --save`."
            )
        study.with_calendar(calendar).save(study_file)
    headline = words.calendar_headline(calendar)
    if ledger.empty:
        told = statement(study, [f"{headline}."], [], [])
    else:
        figures, notes = words.calendar_figures(calendar), words.assumptions(ledger)
        told = answer(study, headline, figures, calendar.assessment, notes)
    steps = [words.change_sentence(history, change) for change in calendar.changes]
    if calendar.verdict != "unsupported":
        worths = (words.change_worth(history, change) for change in calendar.changes)
        steps = [f"{step}. Worth {worth}" for step, worth in zip(steps, worths, strict=True)]
    record = {
        "gain": calendar.gain,
        "gain_low": calendar.gain_low,
        "gain_high": calendar.gain_high,
        "revenue_change": calendar.revenue_change,
        "change_list": steps,
        "changes": len(steps),
        "worth": calendar.worth,
        "draft_profit": calendar.draft_profit,
        "rules": calendar.rules,
        "verdict": calendar.verdict,
    }
    listed = "\n".join(console.wrapped(f"{step}.", f"{n:3}. ") for n, step in enumerate(steps, 1))
    console.emit(record | told.record, f"{told.text}\n\n{listed}".strip(), as_json)
    click.echo(console.harmless(f"Wrote the calendar to {output}."), err=True)
