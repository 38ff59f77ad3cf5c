"""Running a replay under either method: its trials, its progress and its results so far."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.parallel import one_blas_thread
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.replay.breakdown import Breakdown
from hicoab_core.replay.results import Replay, ReplaySpec

# The part of the progress bar that is filled before the first trial starts.
PREPARATION = 0.1


@dataclass(frozen=True, eq=False)
class Outcome:
    """One trial's expected rewards, as far as it has run.

    `cells` is by period and location, and the rest by period. `ceiling` is the best reward, and
    `exploration_cost` what was given up by not running the best known shelves.
    """

    cells: Breakdown
    ceiling: Floats
    exploration_cost: Floats


@dataclass(frozen=True, eq=False)
class Tally:
    """Several trials together. `cells` is their mean, and the rest are (trials, periods)."""

    cells: Breakdown
    historical: Floats
    earned: Floats
    ceiling: Floats
    exploration_cost: Floats

    @classmethod
    def of(cls, latest: Outcome, earlier: "Tally | None" = None) -> "Tally":
        cells = latest.cells
        rows = [
            cells.run.sum(axis=1),
            cells.earned.sum(axis=1),
            latest.ceiling,
            latest.exploration_cost,
        ]
        if earlier is None:
            return cls(cells, *(row[None] for row in rows))
        weights = [earlier.trials, 1]
        mean = Breakdown.combined([earlier.cells, cells], lambda two: np.average(two, 0, weights))
        before = earlier.historical, earlier.earned, earlier.ceiling, earlier.exploration_cost
        return cls(mean, *(np.vstack(pair) for pair in zip(before, rows, strict=True)))

    @property
    def trials(self) -> int:
        return len(self.earned)


class Replayer(Protocol):
    """What a method supplies to be replayed."""

    @property
    def spec(self) -> ReplaySpec: ...

    def outcomes(self) -> Iterator[tuple[Outcome | None, float]]:
        """Run the trials in order, and yield each with the part of it that is done.

        A trial may be yielded several times as it grows, or None in its place to report progress.
        """

    def summary(self, tally: Tally) -> Replay:
        """Return the replay that the trials so far amount to."""


def run_replay(
    prepare: Callable[[Progress], Replayer],
    progress: Progress = silent,
    on_trial: Callable[[Replay], None] | None = None,
) -> Replay:
    """Prepare a method and run its trials. `on_trial` is given the replay each time it grows."""
    finished: Tally | None = None
    with one_blas_thread():
        replayer = prepare(portion(progress, 0, PREPARATION))
        report, trials = portion(progress, PREPARATION, 1), replayer.spec.trials
        for outcome, share in replayer.outcomes():
            done = finished.trials if finished else 0
            if outcome is not None:
                so_far = Tally.of(outcome, finished)
                finished = so_far if share == 1 else finished
                if on_trial is not None:
                    on_trial(replayer.summary(so_far))
            report((done + share) / trials, f"Trial {done + 1} of {trials}")
        assert finished is not None
        return replayer.summary(finished)
