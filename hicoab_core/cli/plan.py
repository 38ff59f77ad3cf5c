"""`hicoab plan`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hicoab_core.cli import console


@click.command("plan")
@console.study_argument
@click.option("--slots", type=int, metavar="K", help="The most products at a location.")
@click.option(
    "--price-band",
    type=float,
    metavar="0.2",
    help="How far a price may be from the product's usual price, as a fraction.",
)
@click.option(
    "--max-changes", type=int, metavar="N", help="The most products swapped at a location."
)
@click.option("--save", is_flag=True, help="Store the plan and its rules in STUDY, for reports.")
@console.table_option(metavar="PLAN.csv", help="The table to write: location, product, price.")
@console.json_option
def command(study_file: Path, save: bool, output: Path, as_json: bool, **flags: Any) -> None:
    """Plan the shelves and prices for the period after the last.

    A rule with no flag comes from the study's recipe. By default each location keeps its number
    of products, prices move by at most 20%, and any number of products may be swapped.
    """
    import numpy as np

    from hicoab_core.cli.answers import answer
    from hicoab_core.present.sentences.plan import headline, key_figures
    from hicoab_core.study.plan.results import shelf_table
    from hicoab_core.study.study import Study

    console.check_not_input(output, study_file)
    study = Study.open(study_file)
    if save:
        console.check_writable(study_file)
    rules = replace(study.recipe.plan.rules, **console.given(**flags))
    spec = replace(study.recipe.plan, rules=rules, periods_ahead=1)
    with console.progress_bar() as progress:
        study = study.with_recipe(replace(study.recipe, plan=spec)).planned(progress)
    plan = study.plan
    assert plan is not None
    console.write_table(output, shelf_table(study.history, plan.planned, study.plan_levers))
    if save:
        study.save(study_file)
    record = {
        "period": study.history.period_labels(np.array([plan.period]))[0],
        "gain": plan.gain.gain,
        "gain_low": plan.gain.low,
        "gain_high": plan.gain.high,
        "expected": plan.gain.reward,
        "current_expected": plan.gain.current_reward,
        "changes": len(plan.changes),
    }
    told = answer(
        study, headline(study, plan), key_figures(study, plan), plan.assessment, plan.notes
    )
    console.emit(record | told.record, f"{told.text}\n\nWrote the plan to {output}.", as_json)
