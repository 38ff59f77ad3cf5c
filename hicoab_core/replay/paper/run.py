"""The paper's replay: HiCCAB against the historical actions, under the fitted model."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.evidence.fit import Fit
from hicoab_core.evidence.verdict import Check
from hicoab_core.paper.bandit.spaces import Arms, Ball, Box
from hicoab_core.paper.encoding.design import PeriodRewards
from hicoab_core.paper.model import PaperModel
from hicoab_core.parallel import map_tasks
from hicoab_core.planning.rules import Rules
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.replay.breakdown import Breakdown
from hicoab_core.replay.driver import Driver, TrialRewards, shelf_table
from hicoab_core.replay.paper.shelf_calendar import ShelfCalendar
from hicoab_core.replay.paper.trial import PaperSimulation, Trial, WithConstant
from hicoab_core.replay.results import EVERY_LOCATION, Replay, ReplayInputs, Space
from hicoab_core.sales.history import Offers, Reward, SalesHistory, as_offers

# Every arm is scored in every period, so a long history offers only a sample of its shelves.
MOST_ARMS = 500
SELF_SCORED = Check(
    "Is the gain judged by anything but the model that HiCCAB learns?",
    "warn",
    "No. This replay scores HiCCAB with the very model that it is learning, so it finds a gain "
    "in almost any history, even a scrambled one.",
    "Read it as a test of learning, not as money. For a gain to quote, use the Plan page.",
)
NOT_SHELVES = Check(
    "Could the actions chosen be put on a shelf?",
    "fail",
    "No. Each column moves on its own, so a count and its square need not agree.",
    "Replay with real shelves.",
)


def replay_paper(
    history: SalesHistory,
    offers: Offers,
    fit: Fit,
    inputs: ReplayInputs,
    progress: Progress = silent,
    on_trial: Callable[[Replay], None] | None = None,
) -> Replay:
    """Replay history under the paper's method. `on_trial` is given the replay as it grows."""
    spec, model = inputs.spec, fit.model
    progress(0.0, "Preparing the replay")
    cells = PeriodRewards.of(offers, model.reward)
    actions = model.action_encoder.encode(history, cells.shelves)
    arms = _distinct_rows(actions)
    rules, encoder = inputs.plan.spec.rules, model.action_encoder
    spaces = _abstract_space(spec.space, actions[:, :-1], arms) or ShelfCalendar(
        history, cells.shelves, rules, encoder, actions
    )
    simulation, run = _simulation(history, cells, model, (actions, spaces), inputs)
    simulation = simulation.with_initial_penalty()
    steps = simulation.replayed
    clairvoyant = np.zeros(len(steps))
    for done, best in enumerate(simulation.clairvoyant()):
        progress(0.05 + 0.05 * done / len(steps), "Finding the best that could have been done")
        clairvoyant[done] = best

    first: list[Trial] = []

    def outcomes() -> Iterator[TrialRewards]:
        seeds = np.random.SeedSequence(spec.seed).spawn(spec.trials)
        for trial in map_tasks(simulation.run, seeds, processes=True):
            if not first:
                first.append(trial)
            # A widening box, or a search that fell short, can leave a trial with a higher ceiling.
            ceiling = np.maximum(clairvoyant, trial.ceiling)
            gains = _breakdown(trial, simulation, cells, run, model.reward)
            yield TrialRewards(gains, ceiling, trial.exploration_cost)

    def described(replay: Replay) -> Replay:
        (trial,), real, none = first, spec.space in ("shelves", "arms"), pd.DataFrame()
        return replace(
            replay,
            exploring=trial.exploring,
            shelves=_shelf_table(trial, cells, replay.periods, actions, arms) if real else none,
            assessment=fit.assessment.extended(SELF_SCORED, *([] if real else [NOT_SHELVES])),
            actions=none if real else _action_table(trial, simulation, fit),
            refit_every=simulation.refit_every,
            notes=_notes(cells, model, inputs),
            rules=replace(inputs.plan.spec, practical=False),
        )

    driver = Driver(spec, cells.periods[steps], model.reward, described)
    return driver.run(outcomes(), portion(progress, 0.1, 1), on_trial)


def _simulation(
    history: SalesHistory,
    cells: PeriodRewards,
    model: PaperModel,
    choices: tuple[Floats, ShelfCalendar | WithConstant],
    inputs: ReplayInputs,
) -> tuple[PaperSimulation, Floats]:
    """Return the history by period, and by cell the expected reward of what was run."""
    actions, spaces = choices
    contexts = model.context_encoder.encode(history, cells.period, cells.location)
    expected = np.einsum("ij,ij->i", (actions @ model.theta)[cells.action_row], contexts)
    starts = np.searchsorted(cells.period, cells.periods)
    if not cells.shared:
        actions = np.array([rows.mean(axis=0) for rows in np.split(actions, starts[1:])])
    settings = inputs.spec.policy_settings(len(cells.periods))
    columns = model.action_encoder.columns(history)
    simulation = PaperSimulation(
        periods=cells.periods,
        actions=actions,
        contexts=np.split(contexts, starts[1:]),
        rewards=np.split(cells.rewards, starts[1:]),
        theta=model.theta,
        sigma=model.sigma,
        spaces=spaces,
        settings=settings,
        refit_every=inputs.spec.refit_interval(len(cells.periods) - settings.initial_periods),
        priced=np.array([c.kind in ("price", "lever") or "×" in c.term for c in columns]),
    )
    return simulation, expected


def _breakdown(
    trial: Trial, simulation: PaperSimulation, cells: PeriodRewards, run: Floats, reward: Reward
) -> Breakdown:
    """Return a trial's gain by period and location. The model predicts only its own reward."""
    steps = simulation.replayed
    step = np.searchsorted(cells.periods, cells.period) - steps.start
    weights = np.array([trial.ranges, trial.actions]) @ simulation.theta
    earned = np.hstack([weights[:, at] @ simulation.contexts[t].T for at, t in enumerate(steps)])
    grids = np.zeros((3, len(steps), cells.location.max() + 1))
    grids[:, step[step >= 0], cells.location[step >= 0]] = np.vstack([run[step >= 0], earned])
    as_run, new_range, chosen = grids
    unknown = {field.name: np.full(as_run.shape, np.nan) for field in fields(Breakdown)}
    known = {"run": as_run, "range": new_range - as_run, "price": chosen - new_range}
    return Breakdown(**unknown | known | {reward: as_run, f"{reward}_gain": chosen - as_run})


def _distinct_rows(actions: Floats) -> Ints:
    """Return the rows that serve as arms, spread over the history where there are too many."""
    rows = np.flatnonzero(~pd.DataFrame(actions).duplicated())
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_ARMS)).astype(int)]


def _abstract_space(space: Space, decisions: Floats, arms: Ints) -> WithConstant | None:
    if space == "box":
        return WithConstant(Box(decisions.min(axis=0), decisions.max(axis=0)))
    if space == "ball":
        # The unit is the longest action that was run, so that the ball holds all of history.
        return WithConstant(Ball(decisions.shape[1], np.linalg.norm(decisions, axis=1).max()))
    return WithConstant(Arms(decisions[arms])) if space == "arms" else None


def _shelf_table(
    trial: Trial, cells: PeriodRewards, periods: Ints, actions: Floats, arms: Ints
) -> pd.DataFrame:
    """Return a trial's shelves. If it played `arms`, those are rows of the `actions` run."""
    played = list(map(as_offers, trial.shelves, periods.tolist()))
    owner = cells.shelves.cells()[2]
    for period, action in zip(periods, () if played else trial.actions, strict=False):
        row = arms[np.abs(actions[arms] - action).sum(axis=1).argmin()]
        shelf = cells.shelves.take(slice(*np.searchsorted(owner, [row, row + 1])))
        played.append(replace(shelf, period=np.full(len(shelf), period)))
    return shelf_table(played).assign(location=EVERY_LOCATION)


def _action_table(trial: Trial, simulation: PaperSimulation, fit: Fit) -> pd.DataFrame:
    steps, names = simulation.replayed, [column.name for column in fit.action_columns]
    return pd.DataFrame(
        {
            "period": np.repeat(simulation.periods[steps], len(names)),
            "column": pd.Categorical(names * len(steps)),
            "chosen": trial.actions.ravel(),
            "historical": simulation.actions[steps].ravel(),
        }
    )


def _notes(cells: PeriodRewards, model: PaperModel, inputs: ReplayInputs) -> tuple[str, ...]:
    spec, rules = model.action_encoder.spec, inputs.plan.spec.rules
    real = inputs.spec.space == "shelves"
    slots, unpriced = spec.encoding == "slots", spec.price == "none"
    capped = rules.max_changes is not None or rules.promotion_budget is not None
    searched = spec.encoding == "aggregates" or (slots and (capped or rules.category_limits))
    notes = {
        "Locations ran different shelves. The paper's algorithm runs one for all, and starts from "
        "their average.": not cells.shared,
        "The paper's method cannot follow the practical rules, so this replay leaves them out.": (
            inputs.plan.spec.practical
        ),
        "The plan's rules apply to real shelves only, so this replay ignores them.": (
            not real and rules != Rules()
        ),
        "Promotions stay as they were run. Set a promotion budget to let HiCCAB choose them.": (
            real and bool(spec.levers) and rules.promotion_budget is None
        ),
        "The action holds no price, so prices stay as they were run.": real and unpriced,
        "HiCCAB may move a product to any slot, which changes the model's number but not the "
        "shelf.": real and slots,
        "Every rule is obeyed, but the shelves, and so the ceiling, are the best found rather "
        "than the best possible.": real and searched,
        "The ceiling is not held to the limit on changes.": real and rules.max_changes is not None,
    }
    return tuple(note for note, applies in notes.items() if applies)
