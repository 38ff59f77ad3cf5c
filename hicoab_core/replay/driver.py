"""Running a replay under either method: its trials, its progress and its results so far."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Floats, Ints
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.progress import Progress
from hicoab_core.replay.breakdown import Breakdown
from hicoab_core.replay.results import Replay, ReplaySpec
from hicoab_core.sales.history import Offers, Reward


@dataclass(frozen=True, eq=False)
class TrialRewards:
    """One trial's expected rewards so far: `cells` by period and location, the rest by period."""

    cells: Breakdown
    ceiling: Floats
    exploration_cost: Floats


@dataclass(frozen=True, eq=False)
class Driver:
    """Turns a method's trials into a replay. `describe` adds what only that method knows.

    `optimism` is the share to take off a gain, and `form_doubt` the standard deviation of a factor
    on it, for the model's form being wrong.
    """

    spec: ReplaySpec
    periods: Ints
    reward: Reward
    describe: Callable[[Replay], Replay]
    optimism: float = 0.0
    form_doubt: float = 0.0

    def run(
        self,
        outcomes: Iterable[TrialRewards],
        progress: Progress,
        on_trial: Callable[[Replay], None] | None = None,
    ) -> Replay:
        """Collect the trials in order. One may come several times, as it grows."""
        finished, count = list[TrialRewards](), self.spec.trials
        for outcome in outcomes:
            if on_trial is not None:
                on_trial(self._summary([*finished, outcome]))
            share = len(outcome.ceiling) / len(self.periods)
            progress((len(finished) + share) / count, f"Trial {len(finished) + 1} of {count}")
            if share == 1:
                finished.append(outcome)
        return self._summary(finished)

    def _summary(self, trials: Sequence[TrialRewards]) -> Replay:
        """Trials may disagree on what history earned, so each gain is added to their mean."""
        run = np.array([trial.cells.run.sum(axis=1) for trial in trials])
        gains = np.array([trial.cells.gain.sum(axis=1) for trial in trials])
        costs = np.array([trial.exploration_cost for trial in trials])
        ceilings, historical = np.array([trial.ceiling for trial in trials]), run.mean(axis=0)
        earned = historical + self._corrected(gains + costs) - costs
        ceilings = np.maximum(historical + self._corrected(ceilings - run), earned)
        cells = Breakdown.combined([trial.cells for trial in trials], lambda c: np.mean(c, axis=0))
        periods = self.periods[: len(historical)]
        replay = Replay(
            periods=periods,
            expected=earned,
            historical=historical,
            clairvoyant=ceilings.mean(axis=0),
            ceilings=ceilings,
            exploring=np.zeros(len(periods), dtype=bool),
            shelves=pd.DataFrame(),
            assessment=Assessment(()),
            cells=cells.resized(earned.mean(axis=0) - historical, self.reward).table(periods),
            spec=self.spec,
            exploration_costs=costs.mean(axis=0),
        )
        return self.describe(replay)

    def _corrected(self, gains: Floats) -> Floats:
        """Return `gains` (trials, periods) less optimism, and spread by doubt about the form."""
        deviates = special.ndtri((np.arange(self.spec.trials) + 0.5) / self.spec.trials)
        doubt = 1 + self.form_doubt * deviates[np.argsort(np.abs(deviates), kind="stable")]
        # A trial that loses keeps its whole loss.
        trust = np.where(gains.sum(axis=1) > 0, 1 - self.optimism, 1.0)
        return gains * (trust * doubt[: len(gains)])[:, None]


def shelf_table(played: Sequence[Offers]) -> pd.DataFrame:
    """Return the shelves that a trial `played` in the form of `Replay.shelves`."""
    names = "period", "location", "product", "price"
    return pd.DataFrame({name: np.hstack([getattr(o, name) for o in played]) for name in names})
