"""`hicoab replay`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hicoab_core.cli import console, rewriting
from hicoab_core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from hicoab_core.study.study import Study


@click.command("replay")
@console.study_argument
@click.option("--trials", type=int, metavar="N", help="How many times to replay history.")
@click.option("--seed", type=int, metavar="S", help="The same seed gives the same result.")
@click.option(
    "--from",
    "start",
    metavar="DATE",
    help="Ask instead what the plan would have earned from then on.",
)
@click.option("--scenario", metavar="NAME", help="With --from: a saved scenario, not the plan.")
@click.option("--real", is_flag=True, help="Judge instead the changes that were really made.")
@console.scheduler_option
@console.json_option
def command(
    study_file: Path,
    trials: int | None,
    seed: int | None,
    start: str | None,
    scenario: str | None,
    real: bool,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Replay history with HiCCAB in charge.

    The result is stored in STUDY. Its gain is simulated under the fitted model.
    """
    from hicoab_core.cli.answers import answer
    from hicoab_core.parallel import use_scheduler
    from hicoab_core.present.sentences.replay import against_the_plan, caveat, headline, key_figures

    if scenario is not None and start is None:
        raise InputError("A scenario needs a date to start from. Add --from, as in --from 2024-03.")
    if start is not None and (trials is not None or seed is not None):
        raise InputError("--from runs no trials. Leave out --trials and --seed.")
    if real and (start, trials, seed) != (None, None, None):
        raise InputError("--real judges the last year. Leave out --from, --trials and --seed.")
    study = rewriting.open_to_rewrite(study_file)
    if real:
        return _replay_real_changes(study, study_file, as_json)
    if start is not None:
        with use_scheduler(scheduler), console.progress_bar() as progress:
            study = study.backdated_from(start, scenario or "", progress)
        _tell_backdated(study, study_file, as_json)
        return
    spec = replace(study.recipe.replay, **console.given(trials=trials, seed=seed))
    with use_scheduler(scheduler), console.progress_bar() as progress:
        study = study.with_recipe(replace(study.recipe, replay=spec)).replayed(progress)
    study.save(study_file)
    replay = study.replays[study.recipe.method]
    record = {
        "gain": replay.gain,
        "gain_low": replay.gain_low,
        "gain_high": replay.gain_high,
        "regret": replay.regret,
        "historical_regret": replay.historical_regret,
        "trials": replay.trials,
        "seed": spec.seed,
    } | _parts(replay.cells)
    notes = tuple(filter(None, (against_the_plan(study, replay), caveat(replay), *replay.notes)))
    stats = key_figures(study, replay)
    told = answer(study, headline(study, replay), stats, replay.assessment, notes)
    console.emit(record | told.record, told.text, as_json)


def _replay_real_changes(study: "Study", study_file: Path, as_json: bool) -> None:
    from hicoab_core.cli.answers import statement
    from hicoab_core.present.sentences.real_changes import answer

    with console.progress_bar() as progress:
        study = study.real_changes_replayed(progress)
    study.save(study_file)
    assert study.real_changes is not None
    headline, detail, stats = answer(study, study.real_changes)
    told = statement(study, [headline + "."], stats, [detail] if detail else [])
    compared = study.real_changes.compared()
    record = {"real_changes": None if compared is None else compared.to_dict("index")}
    console.emit(record | told.record, told.text, as_json)


def _tell_backdated(study: "Study", study_file: Path, as_json: bool) -> None:
    from hicoab_core.cli.answers import answer
    from hicoab_core.present.sentences.backdating import caveat, headline, key_figures

    found = study.backdated
    assert found is not None
    study.save(study_file)
    base = max(abs(found.cells["run"].sum()), 1e-9)
    gains = {"gain": found.gain, "gain_low": found.low, "gain_high": found.high}
    record = {key: amount / base for key, amount in gains.items()} | {"money": found.gain}
    stats = key_figures(study, found)
    told = answer(study, headline(study, found), stats, found.assessment, (caveat(found),))
    console.emit(record | _parts(found.cells) | told.record, told.text, as_json)


def _parts(cells: "pd.DataFrame") -> dict[str, float | None]:
    """As fractions of what was run. None where the model, or an older replay, cannot say."""
    pairs = {
        "range_gain": ["range", "run"],
        "price_gain": ["price", "run"],
        "revenue_change": ["revenue_gain", "revenue"],
        "profit_change": ["profit_gain", "profit"],
    }
    totals = {key: cells.reindex(columns=pair).sum(min_count=1) for key, pair in pairs.items()}
    return {
        key: gain / abs(base) if abs(base) > 0 else None for key, (gain, base) in totals.items()
    }
