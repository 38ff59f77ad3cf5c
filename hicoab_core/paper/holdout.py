"""Blocks of time held out from the paper's method, to choose the penalty and to test the fit."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.lowrank.folds import forward_split, time_blocks
from hicoab_core.lowrank.path import penalty_grid
from hicoab_core.lowrank.solver import Solver
from hicoab_core.paper.baseline import STYLES, NoActionBaseline, Style
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.encoding.design import Design, PeriodRewards
from hicoab_core.paper.model import by_cell, observations
from hicoab_core.parallel import map_tasks
from hicoab_core.progress import Progress, portion
from hicoab_core.sales.history import SalesHistory

FOLDS = 4
# Each fold holds out several blocks. One long one would hide a whole season from the fit.
BLOCKS = 16
STEP = "Testing on blocks of time"
PATH_LENGTH = 16
SMALLEST_PENALTY = 1e-5
ROUGH_TOLERANCE = 1e-3
# Small penalties are the slow ones, so a path stops after so many steps of little gain.
PATIENCE = 2
LEAST_IMPROVEMENT = 0.005


@dataclass(frozen=True, eq=False)
class Holdout:
    """The penalty and baseline that cross-validation chose, and their held-out predictions.

    `path` has the error and rank at each penalty tried. `blocks` has a row for every cell. Its last
    rows are `forward`, the latest periods, which had no say in either choice.
    """

    penalty: float
    baseline: Style
    path: pd.DataFrame
    blocks: pd.DataFrame
    forward: pd.DataFrame

    @property
    def error(self) -> float:
        """The cross-validated error rate at `penalty`."""
        return float(self.path["error"].min())


@dataclass(frozen=True, eq=False)
class _Fold:
    """One fold's forecasts of its `cells`: a row for each penalty, and for each baseline style."""

    cells: Ints
    predicted: Floats
    ranks: Ints
    baselines: Floats


@dataclass(frozen=True, eq=False)
class Splitter:
    """Holds out blocks of time, and encodes the history afresh from what is left each time."""

    history: SalesHistory
    cells: PeriodRewards
    specs: tuple[ActionSpec, ContextSpec]

    def design(self, periods: Ints) -> Design:
        return Design.learn(self.history, self.cells, self.specs, periods)

    def hold_out(self, penalty: float | None, progress: Progress) -> Holdout:
        """Cross-validate `penalty`, or with None a path of them, and test the best forward."""
        early, late = forward_split(self.cells.period)
        design = self.design(early)
        penalties = np.array([penalty])
        if penalty is None:
            training = observations(design).within(early)
            penalties = penalty_grid(training, PATH_LENGTH, SMALLEST_PENALTY)
        blocks = time_blocks(early, min(BLOCKS, max(len(early) // 2, FOLDS)))
        held_out = [np.concatenate(blocks[first::FOLDS]) for first in range(FOLDS)]
        # The first fold scouts how far down the path is worth going, and the others follow it.
        folds = [self._block(early, penalties, held_out[0], portion(progress, 0, 0.3))]
        penalties = penalties[: len(folds[0].ranks)]
        for fold in map_tasks(partial(self._block, early, penalties), held_out[1:]):
            folds.append(fold)
            progress(len(folds) / (FOLDS + 1), STEP)

        order = np.argsort(np.concatenate([fold.cells for fold in folds]))
        predicted = np.hstack([fold.predicted for fold in folds])[:, order]
        baselines = np.hstack([fold.baselines for fold in folds])[:, order]
        actual = self.cells.rewards[: len(order)]
        errors = _error_rates(predicted, actual)
        best, steadiest = int(errors.argmin()), int(_error_rates(baselines, actual).argmin())
        ranks = np.median([fold.ranks for fold in folds], axis=0).round().astype(int)

        last = _fold(design, early, late, penalties[best : best + 1])
        table = self.table(
            np.concatenate([predicted[best], last.predicted[0]]),
            np.concatenate([baselines[steadiest], last.baselines[steadiest]]),
        )
        return Holdout(
            float(penalties[best]),
            STYLES[steadiest],
            pd.DataFrame({"penalty": penalties, "error": errors, "rank": ranks}),
            table,
            table.iloc[len(actual) :].reset_index(drop=True),
        )

    def table(self, predicted: Floats, baseline: Floats) -> pd.DataFrame:
        """The actual, predicted and baseline rewards, with a row for each cell."""
        cells = self.cells
        return pd.DataFrame(
            {
                "period": cells.period,
                "location": cells.location,
                "actual": cells.rewards,
                "predicted": predicted,
                "baseline": baseline,
            }
        )

    def _block(
        self, periods: Ints, penalties: Floats, held_out: Ints, scout: Progress | None = None
    ) -> _Fold:
        training = np.setdiff1d(periods, held_out)
        return _fold(self.design(training), training, held_out, penalties, scout)


def _fold(
    design: Design, training: Ints, held_out: Ints, penalties: Floats, scout: Progress | None = None
) -> _Fold:
    """Fit each penalty to the `training` periods, and forecast the `held_out` ones.

    Given `scout`, it reports each step there, and stops once smaller penalties no longer help.
    """
    data = observations(design)
    solver, test = Solver(data.within(training)), data.within(held_out)
    predicted, ranks, errors = [], [], []
    for penalty in penalties:
        fit = solver.fit(penalty, ROUGH_TOLERANCE)
        forecast = test.predict(fit.theta)
        predicted.append(by_cell(test, forecast))
        ranks.append(fit.rank)
        errors.append(test.error_rate(forecast))
        if scout:
            scout(len(errors) / len(penalties), STEP)
            if not fit.converged or _stalled(errors):
                break
    baselines = NoActionBaseline(design, training).predict(held_out, STYLES)
    cells = np.flatnonzero(np.isin(design.cells.period, held_out))
    return _Fold(cells, np.array(predicted), np.array(ranks), baselines)


def _stalled(errors: list[float]) -> bool:
    """Whether the last few penalties have failed to improve on the best one before them."""
    earlier = min(errors[:-PATIENCE], default=np.inf)
    return min(errors[-PATIENCE:]) > earlier * (1 - LEAST_IMPROVEMENT)


def _error_rates(forecasts: Floats, actual: Floats) -> Floats:
    return ((forecasts - actual) ** 2).sum(axis=1) / (actual @ actual or 1.0)
