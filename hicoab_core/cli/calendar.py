"""`hicoab calendar`."""

from pathlib import Path
from typing import Any

import click

from hicoab_core.cli import console, rewriting
from hicoab_core.cli.promotions import funding_option, margin_option

USUAL_PERIODS = 13


@click.command("calendar")
@console.study_argument
@click.option("--draft", type=console.INPUT_FILE, help="Your calendar. By default, last year's.")
@click.option("--periods", type=int, metavar="13", help="How many. By default 13, or the draft's.")
@click.option("--changes", type=int, metavar="20", help="The most changes to the draft.")
@margin_option
@funding_option
@click.option("--save", is_flag=True, help="Store it in STUDY, for plans and forecasts to follow.")
@console.table_option(metavar="OUT.csv", help="The table to write: every line of every shelf.")
@console.json_option
def command(study_file: Path, save: bool, output: Path, as_json: bool, **flags: Any) -> None:
    """Propose a few changes to a calendar of promotions.

    A change drops, moves or repeats a promotion, alters its depth, or gives its slot to another
    product. It uses only depths and mechanics that are on record, and the draft's own slots.
    """
    from hicoab_core.cli.answers import answer, statement
    from hicoab_core.present.sentences import promotions as words
    from hicoab_core.study.study import Study

    study = (rewriting.open_to_rewrite if save else Study.open)(study_file)
    with console.progress_bar() as progress:
        study = study.fitted(progress, "lines").with_promotion_terms(
            flags["margin"], flags["funding"]
        )
        study = study.with_draft_file(flags["draft"]) if flags["draft"] else study
        if flags["periods"] is None and not (study.calendar_draft or study.recipe.calendar.periods):
            flags["periods"] = USUAL_PERIODS
        calendar = study.calendar(periods=flags["periods"], changes=flags["changes"])
    console.write_table(output, calendar.table())
    if save:
        if study.plan is not None:
            console.warn("The saved plan was for other promotions. Run `hicoab plan --save` again.")
        study.with_calendar(calendar).save(study_file)
    headline, ledger = words.calendar_headline(calendar), calendar.draft.ledger
    told = statement(study, [f"{headline}."], [], [])
    if not ledger.empty:
        figures = words.calendar_figures(calendar)
        told = answer(study, headline, figures, calendar.assessment, words.notes(ledger))
    steps = [" ".join(words.change_words(calendar, change)).strip() for change in calendar.changes]
    keys = "gain", "gain_low", "gain_high", "worth", "revenue_change", "verdict", "rules"
    record = {key: getattr(calendar, key) for key in keys} | {"change_list": steps}
    listed = "\n".join(console.wrapped(step, f"{n:3}. ") for n, step in enumerate(steps, 1))
    console.emit(record | told.record, f"{told.text}\n\n{listed}".strip(), as_json)
