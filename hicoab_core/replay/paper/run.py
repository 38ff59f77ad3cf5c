"""The paper's replay: HiCCAB against the historical actions, under the fitted model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.evidence.fit import Fit
from hicoab_core.evidence.verdict import Check
from hicoab_core.paper.bandit.spaces import Arms, Ball, Box
from hicoab_core.paper.encoding.design import PeriodRewards
from hicoab_core.paper.model import PaperModel
from hicoab_core.parallel import map_tasks
from hicoab_core.planning.rules import Rules
from hicoab_core.progress import Progress, silent
from hicoab_core.replay import breakdown
from hicoab_core.replay.paper.shelf_calendar import ShelfCalendar
from hicoab_core.replay.paper.trial import PaperSimulation, RealShelves, Trial, WithConstant
from hicoab_core.replay.results import EVERY_LOCATION, Replay, ReplayInputs, Space
from hicoab_core.sales.history import Reward, SalesHistory
from hicoab_core.sales.offers import Offers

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
    """`on_trial` is given the replay so far as each trial ends."""
    spec, model = inputs.spec, fit.model
    progress(0.0, "Preparing the replay")
    cells = PeriodRewards.of(offers, model.reward)
    actions = model.action_encoder.encode(history, cells.shelves)
    arms = _distinct_rows(actions)
    spaces = _abstract_space(spec.space, actions[:, :-1], arms) or _real_shelves(
        history, cells, model, inputs.plan.spec.rules, actions
    )
    simulation, run = _simulation(history, cells, model, (actions, spaces), inputs)
    historical = sum_by(np.searchsorted(cells.periods, cells.period), run)
    simulation = simulation.with_initial_penalty()
    steps = simulation.replayed
    clairvoyant = np.zeros(len(steps))
    for done, best in enumerate(simulation.clairvoyant()):
        progress(0.05 + 0.05 * done / len(steps), "Finding the best that could have been done")
        clairvoyant[done] = best

    seeds = np.random.SeedSequence(spec.seed).spawn(spec.trials)
    expected, ceilings = [], []
    tastes = np.zeros((2, len(steps), model.theta.shape[1]))
    for trial in map_tasks(simulation.run, seeds, processes=True):
        expected.append(trial.expected)
        tastes += np.array([trial.ranges, trial.actions]) @ model.theta
        # A widening box, or a search that fell short, can leave a trial with a higher ceiling.
        ceilings.append(np.maximum(clairvoyant, trial.ceiling))
        if len(expected) == 1:
            real = spec.space in ("shelves", "arms")
            replay = Replay(
                periods=cells.periods[steps],
                expected=np.array(expected),
                historical=historical[steps],
                clairvoyant=clairvoyant,
                exploring=trial.exploring,
                shelves=_shelf_table(trial, cells, steps, (actions, arms) if real else None),
                assessment=fit.assessment.extended(SELF_SCORED, *([] if real else [NOT_SHELVES])),
                actions=pd.DataFrame() if real else _action_table(trial, simulation, fit),
                refit_every=simulation.refit_every,
                notes=_notes(cells, model, inputs),
            )
        replay = replace(
            replay,
            expected=np.array(expected),
            clairvoyant=np.mean(ceilings, axis=0),
            ceilings=np.array(ceilings),
            cells=_cell_table(simulation, cells, run, tastes / len(expected), model.reward),
        )
        if on_trial:
            on_trial(replay)
        progress(0.1 + 0.9 * replay.trials / spec.trials, f"Trial {replay.trials} of {spec.trials}")
    return replay


def _simulation(
    history: SalesHistory,
    cells: PeriodRewards,
    model: PaperModel,
    choices: tuple[Floats, RealShelves | WithConstant],
    inputs: ReplayInputs,
) -> tuple[PaperSimulation, Floats]:
    """The history by period, and the expected reward of the actions that were run, by cell."""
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


def _cell_table(
    simulation: PaperSimulation, cells: PeriodRewards, run: Floats, tastes: Floats, reward: Reward
) -> pd.DataFrame:
    """`tastes` (2, periods, d_x) is the mean aᵀΘ̂: of HiCCAB's ranges, and of its whole actions."""
    steps = simulation.replayed
    rows = cells.period >= cells.periods[steps.start]
    ranged, chosen = np.hstack(
        [tastes[:, at] @ simulation.contexts[step].T for at, step in enumerate(steps)]
    )
    table = {
        "period": cells.period[rows],
        "location": cells.location[rows],
        "run": run[rows],
        "range": ranged - run[rows],
        "price": chosen - ranged,
        reward: run[rows],
        f"{reward}_gain": chosen - run[rows],
    }
    return pd.DataFrame(table).reindex(columns=["period", "location", *breakdown.COLUMNS])


def _distinct_rows(actions: Floats) -> Ints:
    """The rows that serve as arms, spread over the history where there are too many."""
    rows = np.flatnonzero(~pd.DataFrame(actions).duplicated())
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_ARMS)).astype(int)]


def _abstract_space(space: Space, decisions: Floats, arms: Ints) -> WithConstant | None:
    if space == "box":
        return WithConstant(Box(decisions.min(axis=0), decisions.max(axis=0)))
    if space == "ball":
        # The unit is the longest action that was run, so that the ball holds all of history.
        return WithConstant(Ball(decisions.shape[1], np.linalg.norm(decisions, axis=1).max()))
    return WithConstant(Arms(decisions[arms])) if space == "arms" else None


def _real_shelves(
    history: SalesHistory, cells: PeriodRewards, model: PaperModel, rules: Rules, actions: Floats
) -> RealShelves:
    encoder = model.action_encoder
    calendar = ShelfCalendar.of(history, cells.shelves, rules, encoder)
    seen = actions.min(axis=0), actions.max(axis=0)
    return RealShelves(encoder, encoder.description.catalogue(history), calendar, seen)


def _shelf_table(
    trial: Trial, cells: PeriodRewards, steps: range, arms: tuple[Floats, Ints] | None
) -> pd.DataFrame:
    """`arms` is the historical actions and the rows of them that may be played."""
    lists: list[tuple[Ints, Floats]] = [
        (np.flatnonzero(s.offered[0]), s.price[s.offered]) for s in trial.shelves
    ]
    if arms and not lists:
        owner = cells.shelves.cells()[2]
        for action in trial.actions:
            row = arms[1][np.abs(arms[0][arms[1]] - action).sum(axis=1).argmin()]
            lines = slice(*np.searchsorted(owner, [row, row + 1]))
            lists.append((cells.shelves.product[lines], cells.shelves.price[lines]))
    if not lists:
        return pd.DataFrame({"period": [], "location": [], "product": [], "price": []})
    products, prices = zip(*lists, strict=True)
    return pd.DataFrame(
        {
            "period": np.repeat(cells.periods[steps], [len(shelf) for shelf in products]),
            "location": EVERY_LOCATION,
            "product": np.concatenate(products),
            "price": np.concatenate(prices),
        }
    )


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
    beyond_assignment = rules.category_limits or rules.max_changes is not None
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
        "The action holds no price, so prices stay as they were run.": real
        and spec.price == "none",
        "HiCCAB may move a product to any slot, which changes the model's number but not the "
        "shelf.": real and spec.encoding == "slots",
        "Every rule is obeyed, but the shelves, and so the ceiling, are the best found rather "
        "than the best possible.": real
        and (
            spec.encoding == "aggregates"
            or (
                spec.encoding == "slots"
                and (beyond_assignment or rules.promotion_budget is not None)
            )
        ),
        "The ceiling is not held to the limit on changes.": real and rules.max_changes is not None,
    }
    return tuple(note for note, applies in notes.items() if applies)
