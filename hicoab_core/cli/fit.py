"""`hicoab fit`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hicoab_core.cli import console, rewriting
from hicoab_core.cli.intake import input_files, intake_options, read_study
from hicoab_core.errors import InputError
from hicoab_core.progress import portion

if TYPE_CHECKING:
    from hicoab_core.study.study import Study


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
@click.option("--keep-tests", is_flag=True, help="Take over the tests of the study at STUDY.")
@console.scheduler_option
@console.output_option(metavar="STUDY", help="The study to write, such as shop.hicoab.")
@console.json_option
def command(
    method: str | None,
    reward: str | None,
    keep_tests: bool,
    scheduler: str | None,
    output: Path,
    as_json: bool,
    **intake: Any,
) -> None:
    """Fit and validate a model, and save it as a study.

    If STUDY already holds tests in the shops, and they are not taken over, a copy is saved first.
    """
    from hicoab_core.cli.answers import answer
    from hicoab_core.parallel import use_scheduler
    from hicoab_core.present.sentences.fit import headline, key_figures

    console.check_not_input(output, *input_files(intake))
    rewriting.lock(output)
    tested = _tested_study(output)
    with use_scheduler(scheduler), console.progress_bar() as progress:
        study = read_study(progress=portion(progress, 0, 0.1), **intake)
        recipe = replace(study.recipe, **console.given(method=method, reward=reward))
        study = study.with_recipe(recipe)
        if tested and keep_tests:
            study = study.with_tests_of(tested)
        study = study.fitted(portion(progress, 0.1, 1))
    notes = list(study.reading.warnings)
    if tested and not keep_tests:
        notes.append(
            f"{output} held tests in the shops, which the new study lacks. The old study is kept "
            f"as {rewriting.keep_copy(output)}. To take its tests over, fit onto that file with "
            "--keep-tests."
        )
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
    notes += fit.notes
    told = answer(
        study,
        headline(study, fit),
        key_figures(study, fit, count_factors=False),
        fit.assessment,
        notes,
    )
    console.emit(record | told.record, f"{told.text}\n\nSaved the study as {output}.", as_json)


def _tested_study(path: Path) -> "Study | None":
    """Return the study at `path` if there is one and it holds a test in the shops."""
    from hicoab_core.study.study import Study

    try:
        study = Study.open(path) if path.is_file() else None
    except InputError:
        return None
    return study if study and study.shop_tests else None
