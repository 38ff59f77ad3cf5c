"""`hicoab plan`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hicoab_core.cli import console, rewriting
from hicoab_core.cli.promotions import margin_option

if TYPE_CHECKING:
    from hicoab_core.planning.rules import PlanSpec


@click.command("plan")
@console.study_argument
@click.option(
    "--practical/--free",
    default=None,
    help="Plan a short list of decisions that fit how the shop is run, or change shelves freely.",
)
@click.option(
    "--decisions",
    type=int,
    metavar="N",
    help="The most decisions, 20 by default. Implies --practical.",
)
@margin_option
@click.option("--aim", type=click.Choice(["revenue", "profit"]), help="What to maximise.")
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
    of products, prices move by at most 20%, and any number of products may be swapped. A practical
    plan moves regular prices by at most 10%, and makes no decision that loses profit.
    """
    import numpy as np

    from hicoab_core.cli.answers import answer
    from hicoab_core.planning.results import shelf_table
    from hicoab_core.present.sentences.aims import left_out
    from hicoab_core.present.sentences.decisions import sentence
    from hicoab_core.present.sentences.plan import headline, key_figures
    from hicoab_core.study.study import Study

    study = rewriting.open_to_rewrite(study_file) if save else Study.open(study_file)
    spec = _spec(study.recipe.plan, console.given(**flags))
    with console.progress_bar() as progress:
        study = study.with_recipe(replace(study.recipe, plan=spec)).planned(progress)
    plan = study.plan
    assert plan is not None and plan.effects is not None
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
        "range_gain": plan.range_gain,
        "price_gain": plan.gain.gain - plan.range_gain,
        "units_change": plan.effects.units,
        "profit_change": plan.effects.profit,
        "decisions": plan.decision_count,
        "decision_evidence": [decision.evidence for decision in plan.decisions],
        "tested": plan.tested,
    }
    told = answer(
        study, headline(study, plan), key_figures(study, plan), plan.assessment, plan.notes
    )
    steps = [sentence(study.history, plan, decision) for decision in plan.decisions]
    heading = "Decisions:" if plan.verdict == "supported" or plan.tested else "Ideas to test:"
    listed = "\n".join([heading, *(f"{n:3}. {step}" for n, step in enumerate(steps, start=1))])
    # Explaining what was left out takes a second plan, which JSON has no place for.
    explains = steps and not as_json and plan.reward == "revenue" and plan.verdict != "unsupported"
    ideas = left_out(study, plan, [study.aim_curve.plan(0.0)]) if explains else []
    further = "\n".join(["Left out (see --aim profit):", *(f"  - {'. '.join(x)}" for x in ideas)])
    lists = [block for block, items in ((listed, steps), (further, ideas)) if items]
    parts = told.text, *lists, f"Wrote the plan to {output}."
    console.emit(record | told.record | {"decision_list": steps}, "\n\n".join(parts), as_json)


def _spec(saved: "PlanSpec", flags: dict[str, Any]) -> "PlanSpec":
    """The study's saved plan settings, overridden by the flags that were given."""
    on_rules = {name: flags.pop(name) for name in list(flags) if hasattr(saved.rules, name)}
    rules = replace(saved.rules, **on_rules)
    flags.setdefault("practical", "decisions" in flags or saved.practical)
    if "aim" in flags:
        flags["revenue_weight"] = 0.0
    if "price_band" in on_rules and not flags["practical"]:
        rules = replace(rules, firm_band=True)
    return replace(saved, rules=rules, periods_ahead=1, **flags)
