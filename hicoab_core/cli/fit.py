"""`hicoab fit`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hicoab_core.cli import console, rewriting
from hicoab_core.cli.intake import intake_options, read_study
from hicoab_core.progress import portion


@click.command("fit")
@intake_options
@click.option(
    "--method",
    type=click.Choice(["lines", "paper"]),
    help="Fit product lines (the default) or, as the paper does, each period's total.",
)
@click.option(
    "--reward",
    type=click.Choice(["revenue", "profit"]),
    help="What to predict and raise. Revenue by default; profit needs costs.",
)
@console.scheduler_option
@console.output_option(metavar="STUDY", help="The study to write, such as shop.hicoab.")
@console.json_option
def command(
    method: str | None,
    reward: str | None,
    scheduler: str | None,
    output: Path,
    as_json: bool,
    **intake: Any,
) -> None:
    """Fit and validate a model, and save it as a study.

    If STUDY already holds tests in the shops, a copy of it is saved first.
    """
    from hicoab_core.cli.answers import fit_answer
    from hicoab_core.parallel import use_scheduler

    rewriting.lock(output)
    with use_scheduler(scheduler), console.progress_bar() as progress:
        study = read_study(progress=portion(progress, 0, 0.1), **intake)
        recipe = replace(study.recipe, **console.given(method=method, reward=reward))
        study = study.with_recipe(recipe).fitted(portion(progress, 0.1, 1))
    notes = list(study.reading.warnings)
    if rewriting.holds_tests(output):
        copy = rewriting.keep_copy(output)
        notes.append(f"{output} held tests, which the new study lacks. They are kept in {copy}.")
        console.warn(notes[-1])
    study.save(output)
    fit = study.fits[recipe.method]
    record = {
        "method": fit.method,
        "rank": fit.rank,
        "penalty": fit.penalty,
        "gap": fit.gap,
        "loo_error": fit.validation.loo_error,
        "loo_exact": fit.validation.exact,
        "baseline_error": fit.validation.baseline_error,
        "forward_wape": fit.validation.forward_wape,
        "forward_baseline_wape": fit.validation.forward_baseline_wape,
    }
    told = fit_answer(study, notes)
    console.emit(record | told.record, f"{told.text}\n\nSaved the study as {output}.", as_json)
