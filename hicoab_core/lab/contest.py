"""Policies run against one another on the same simulated problems."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hicoab_core.arrays import Floats
from hicoab_core.lab.experiment import Curves, Findings
from hicoab_core.lab.problems import Problem
from hicoab_core.paper.bandit.policy import HiCCAB, Policy
from hicoab_core.paper.bandit.settings import PolicySettings
from hicoab_core.parallel import map_tasks
from hicoab_core.progress import Progress

Entrant = Callable[[Problem, np.random.Generator], Policy]
"""Builds a fresh policy. It may read the problem's sizes and action space, and nothing else."""


@dataclass(frozen=True)
class Contest:
    """One setting of a simulation and the policies that take part."""

    setting: str
    draw: Callable[[np.random.Generator], Problem]
    entrants: dict[str, Entrant]


def hiccab(settings: PolicySettings) -> Entrant:
    return lambda problem, rng: HiCCAB(problem.space, settings, rng)


def play(task: tuple[Contest, str, int]) -> Floats:
    """One entrant's time-averaged regret after each period. The seed alone fixes the problem."""
    contest, name, seed = task
    problem = contest.draw(np.random.default_rng([seed, 0]))
    regret = problem.regret(contest.entrants[name](problem, np.random.default_rng([seed, 1])))
    return np.cumsum(regret) / np.arange(1, len(regret) + 1)


def run_contests(
    contests: Sequence[Contest], seeds: range, progress: Progress
) -> tuple[Curves, ...]:
    """Play every entrant of every contest on each seed, and return a panel for each contest."""
    tasks = [(c, name, seed) for c in contests for name in c.entrants for seed in seeds]
    played: dict[str, dict[str, list[Floats]]] = {}
    results = map_tasks(play, tasks, processes=True)
    for done, (contest, name, _) in enumerate(tasks):
        progress(done / len(tasks), f"{contest.setting}: {name}")
        played.setdefault(contest.setting, {}).setdefault(name, []).append(next(results))
    return tuple(
        Curves(setting, "Time-averaged regret", {name: np.array(c) for name, c in runs.items()})
        for setting, runs in played.items()
    )


def final_regrets(panels: Sequence[Curves]) -> pd.DataFrame:
    """Each policy's mean regret, over all periods and over the last tenth of them. Best first."""
    rows = []
    for panel in panels:
        finals = pd.DataFrame({name: runs[:, -1] for name, runs in panel.values.items()})
        wins = finals.idxmin(axis=1).value_counts()
        rows += [
            {
                "Setting": panel.setting,
                "Policy": name,
                "Regret": finals[name].mean(),
                "Standard error": finals[name].sem(),
                "Median": finals[name].median(),
                "Regret, last tenth": _late_regret(panel.values[name]),
                "Runs won": wins.get(name, 0),
            }
            for name in finals.mean().sort_values().index
        ]
    return pd.DataFrame(rows)


def _late_regret(averages: Floats) -> float:
    """The mean regret in the last tenth of the periods, from running `averages` (runs, periods)."""
    periods = averages.shape[1]
    each_period = np.diff(averages * np.arange(1, periods + 1), prepend=0)
    return float(each_period[:, periods * 9 // 10 :].mean())


def standings(panels: tuple[Curves, ...]) -> Findings:
    """Say where HiCCAB had the least regret, and who beat it elsewhere."""
    table = final_regrets(panels)
    winners = table.groupby("Setting", sort=False)["Policy"].first()
    if len(winners) == 1:
        summary = f"{winners.iloc[0]} had the least regret."
    else:
        wins = (winners == "HiCCAB").sum()
        summary = f"HiCCAB had the least regret in {wins} of {len(winners)} settings."
        for name, won in winners[winners != "HiCCAB"].groupby(winners, sort=False):
            summary += f" {name} led with {'; '.join(won.index)}."
    runs = len(panels[0].values["HiCCAB"])
    if close := sum(map(_too_close_to_call, panels)):
        where = f" in {close} of the settings" if len(panels) > 1 else ""
        summary += f" With {runs} runs, the lead could be luck{where}."
    return Findings(summary, panels, table, runs)


def _too_close_to_call(panel: Curves) -> bool:
    """Whether a paired t-test at 5% fails to part the best two. One run cannot be tested."""
    first, second, *_ = sorted((runs[:, -1] for runs in panel.values.values()), key=np.mean)
    lead = second - first
    if len(lead) < 2:
        return False
    return bool(lead.mean() <= stdtrit(len(lead) - 1, 0.975) * pd.Series(lead).sem())
