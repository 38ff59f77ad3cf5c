"""Fit the paper's method to a history, with the evidence for it."""

from dataclasses import replace
from functools import partial

import numpy as np

from hicoab_core.arrays import Floats, Ints
from hicoab_core.errors import InputError
from hicoab_core.evidence.checks import (
    BLOCKS_QUESTION,
    FORWARD_QUESTION,
    history_length_checks,
    placebo_check,
    skill_check,
    variation_checks,
)
from hicoab_core.evidence.fit import Fit, FitInputs, Validation
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.features.column_warnings import leak_warnings
from hicoab_core.lowrank.folds import time_blocks
from hicoab_core.lowrank.observations import Observations
from hicoab_core.lowrank.path import leave_one_out
from hicoab_core.lowrank.solver import ThetaFit, solve
from hicoab_core.paper.baseline import NoActionBaseline
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.encoding.design import Design, PeriodRewards
from hicoab_core.paper.holdout import ROUGH_TOLERANCE, Holdout, Splitter
from hicoab_core.paper.model import PaperModel, by_cell, observations
from hicoab_core.parallel import gather_tasks
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.history import Offers, SalesHistory

LEAST_PERIODS = 10
# "largest" took over from "standard" as the usual scaling. It is used only where it lowers the
# cross-validated error by this fraction, since a change of scaling can move a replay a long way
# even where it predicts no better.
LEAST_SCALING_GAIN = 0.02
LEAK_QUESTION = "Is every column known before the sales that it predicts?"
PLACEBOS = 9
DRAWS = 16


def fit_paper_method(
    history: SalesHistory,
    offers: Offers,
    inputs: FitInputs[ActionSpec],
    progress: Progress = silent,
    warm: Fit | None = None,
) -> Fit:
    """Choose the penalty, fit Θ to each location's total, and run the checks on it.

    `warm` is an earlier fit, whose Θ the solver starts from if the columns are as many.
    """
    progress(0.0, "Describing shelves and contexts")
    cells = PeriodRewards.of(offers, inputs.reward)
    splitter = Splitter(history, cells, (inputs.actions, inputs.contexts))
    design, spec = splitter.design(cells.periods), inputs.spec
    _require_support(history, design)

    validating = portion(progress, 0.02, 0.45)
    if _scaling_is_open(design.action_encoder.spec, spec.penalty):
        splitter, holdout = _validate_scalings(splitter, validating)
        design = splitter.design(cells.periods)
    else:
        holdout = splitter.hold_out(spec.penalty, validating)
    data = observations(design)
    start = warm.theta if warm and warm.theta.shape == data.theta_shape else None
    fit = solve(data, holdout.penalty, spec.tol, start, portion(progress, 0.45, 0.5))
    left_out = leave_one_out(data, fit, spec.exact_loo, spec.tol, portion(progress, 0.5, 0.65))
    loo = splitter.table(by_cell(data, left_out.predictions), _loo_baseline(design, holdout))
    checks = (
        skill_check(BLOCKS_QUESTION, holdout.blocks),
        skill_check(FORWARD_QUESTION, holdout.forward, decisive=False),
        _placebo(data, cells, fit, portion(progress, 0.65, 0.8)),
        *variation_checks(offers),
        *history_length_checks(offers),
        *_leak_checks(history, offers, design),
    )
    residuals = cells.rewards - by_cell(data, data.predict(fit.theta))
    sigma = float(np.sqrt(np.mean(residuals**2)))
    encoders = design.action_encoder, design.context_encoder
    return Fit(
        method="paper",
        model=PaperModel(*encoders, fit.theta, sigma, inputs.reward),
        theta=fit.theta,
        action_columns=design.action_encoder.columns(history),
        context_columns=design.context_encoder.columns,
        theta_draws=_theta_draws(data, fit, spec.seed, portion(progress, 0.8, 1.0)),
        penalty=holdout.penalty,
        penalty_path=holdout.path,
        gap=fit.gap,
        converged=fit.converged,
        validation=Validation(loo, holdout.blocks, holdout.forward, left_out.exact),
        assessment=Assessment(checks),
        notes=_notes(fit, inputs.actions, design.action_encoder.spec),
    )


def _scaling_is_open(actions: ActionSpec, penalty: float | None) -> bool:
    """Whether the actions' scaling is left to cross-validation.

    A fixed penalty means something on one scale only. Aggregates are squared after scaling, so
    centring them would change the model itself, and reward straying from the mean either way.
    """
    return actions.scaling == "auto" and penalty is None and actions.encoding != "aggregates"


def _validate_scalings(splitter: Splitter, progress: Progress) -> tuple[Splitter, Holdout]:
    """The splitter with the actions' scaling settled, and its held-out results.

    Each scaling is judged at its own best penalty. The forward test has no say.
    """
    actions, contexts = splitter.specs
    largest = replace(splitter, specs=(replace(actions, scaling="largest"), contexts))
    standard = replace(splitter, specs=(replace(actions, scaling="standard"), contexts))
    by_largest = largest.hold_out(None, portion(progress, 0, 0.5))
    by_standard = standard.hold_out(None, portion(progress, 0.5, 1))
    if by_largest.error < (1 - LEAST_SCALING_GAIN) * by_standard.error:
        return largest, by_largest
    return standard, by_standard


def _require_support(history: SalesHistory, design: Design) -> None:
    """Refuse a history that is too short, or whose takings or shelves never change."""
    cells = design.cells
    if len(cells.periods) < LEAST_PERIODS:
        shorter = "" if history.period_length == "day" else ", or choose a shorter period"
        raise InputError(
            f"A fit needs sales in at least {LEAST_PERIODS} {history.period_length}s, and this "
            f"history has {len(cells.periods)}. Add more history{shorter}."
        )
    if np.allclose(cells.rewards, cells.rewards[0], rtol=1e-9, atol=0):
        raise InputError(
            "The takings are the same in every period, so there is nothing to explain. "
            "Check the units, revenue and cost columns."
        )
    _, first, place = np.unique(cells.location, return_index=True, return_inverse=True)
    opening = design.actions[:1] if cells.shared else design.actions[first[place]]
    if np.allclose(design.actions, opening):
        raise InputError(
            "The shelf, as it is described, never changed, so its effect cannot be learnt. Add "
            "history in which prices, promotions or the range changed, or describe the shelf by "
            "columns that did."
        )


def _loo_baseline(design: Design, holdout: Holdout) -> Floats:
    """The no-action baseline's forecast of each cell, with that cell's period left out."""
    periods = design.cells.periods
    baseline = NoActionBaseline(design, periods)
    return np.hstack([baseline.predict(one, [holdout.baseline])[0] for one in periods[:, None]])


def _leak_checks(history: SalesHistory, offers: Offers, design: Design) -> list[Check]:
    levers = design.action_encoder.spec.levers or ()
    leaks = leak_warnings(history, offers, levers, design.context_encoder.spec)
    advice = "Change it under Features and fit again."
    return [Check(LEAK_QUESTION, "warn", leak, advice) for leak in leaks]


def _notes(fit: ThetaFit, asked: ActionSpec, used: ActionSpec) -> tuple[str, ...]:
    notes = []
    if used.scaling != asked.scaling:
        notes.append(f"Cross-validation chose “{used.scaling}” scaling for the action columns.")
    if fit.rank == 0:
        notes.append("The penalty is so large that the model predicts zero. Choose a smaller one.")
    if not fit.converged:
        notes.append(
            f"The solver stopped with a duality gap of {fit.gap:.1e}, short of the accuracy asked "
            "for. Standard scaling or a larger penalty makes the problem easier."
        )
    return tuple(notes)


def _placebo(data: Observations, cells: PeriodRewards, fit: ThetaFit, progress: Progress) -> Check:
    """Check that the real shelves explain more than the same shelves moved to wrong dates.

    Each is scored by how far it lowers the objective below that of the constant alone.
    """
    location = np.zeros(len(cells.periods), dtype=int) if cells.shared else cells.location
    idle = solve(replace(data, actions=data.actions[:, -1:]), fit.penalty, ROUGH_TOLERANCE)
    shifts = [step / (PLACEBOS + 1) for step in range(1, PLACEBOS + 1)]
    shifted = partial(_shifted_objective, data, location, fit.penalty)
    objectives = gather_tasks(shifted, shifts, progress, "Shifting the shelves to the wrong dates")
    return placebo_check(idle.objective - fit.objective, [idle.objective - o for o in objectives])


def _theta_draws(data: Observations, fit: ThetaFit, seed: int, progress: Progress) -> Floats:
    """Block-bootstrap refits of Θ, shape (DRAWS, d_a, d_x)."""
    step = "Checking how stable the factors are"
    draws = gather_tasks(partial(_draw, data, fit, seed), range(DRAWS), progress, step)
    return np.array(draws, dtype=np.float32)


def _shifted_objective(data: Observations, location: Ints, penalty: float, shift: float) -> float:
    """The objective once each location's shelves are moved round by `shift` of its history."""
    source = np.arange(len(location))
    for place in np.unique(location):
        rows = np.flatnonzero(location == place)
        source[rows] = np.roll(rows, round(shift * len(rows)))
    return solve(replace(data, actions=data.actions[source]), penalty, ROUGH_TOLERANCE).objective


def _draw(data: Observations, fit: ThetaFit, seed: int, number: int) -> Floats:
    """A refit to blocks of time drawn with replacement.

    Blocks are dropped, not just reweighted: a fit with more unknowns than periods passes through
    its noise whatever the weights, and its factors of noise would seem stable.
    """
    blocks = time_blocks(data.periods, round(len(np.unique(data.periods)) ** (2 / 3)))
    drawn = np.random.default_rng([seed, number]).integers(len(blocks), size=len(blocks))
    periods = np.concatenate([blocks[block] for block in drawn])
    counts = np.bincount(periods, minlength=data.periods.max() + 1)
    return solve(data.reweighted(counts), fit.penalty, ROUGH_TOLERANCE, fit.theta).theta
