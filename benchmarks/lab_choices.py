"""Whether a claim that the Lab does not reproduce turns on a choice that the paper leaves to us.

python -m benchmarks.lab_choices pricing|arms|cases [RUNS]
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.lab import arms_simulation, case_studies, pricing_simulation
from hicoab_core.lab.contest import Contest, final_regrets, run_contests
from hicoab_core.lab.problems import Problem, pricing_problem
from hicoab_core.lab.samples import sample_study
from hicoab_core.paper.bandit.policy import HiCCAB
from hicoab_core.paper.bandit.spaces import Arms
from hicoab_core.progress import silent

FIRST_SEED = 2000
CASE_CHOICES: dict[str, dict] = {
    "Cross-validated λ₀": {"penalty_rule": "cross-validated"},
    "Noise in each column's own spread": {"noise": "coordinate"},
    "A refit every day": {"refit_every": 1},
    "Real shelves, the Replay page's settings": {
        "space": "shelves",
        "noise": "coordinate",
        "penalty_rule": "cross-validated",
        "refit_every": None,
    },
}


class MixableArms(Arms):
    """A perturbed action is played as it is: a mixture of arms."""

    def nearest(self, action: Floats) -> Floats:
        return action


def pricing(seeds: range) -> pd.DataFrame:
    draw = partial(pricing_problem, pricing_simulation.PERIODS, spread=0.05)
    contest = Contest("Similar customers", draw, pricing_simulation.ENTRANTS)
    return final_regrets(run_contests([contest], seeds, silent))


def arms(seeds: range) -> pd.DataFrame:
    def entrants(count: int) -> dict:
        published = arms_simulation.papers_entrants(count)
        return {name: published[name] for name in ("HiCCAB", "Lasso Bandit")} | {"Mixing": _mixing}

    contests = arms_simulation.arms_contests("full", entrants)
    chosen = [contest for contest in contests if contest.setting == "30 arms, sparse"]
    return final_regrets(run_contests(chosen, seeds, silent))


def _mixing(problem: Problem, rng: np.random.Generator) -> HiCCAB:
    return HiCCAB(MixableArms(problem.space.actions), arms_simulation.ALGORITHM_1, rng)


def cases(seeds: range) -> pd.DataFrame:
    usual = replace(case_studies.ALGORITHM_1, refit_every=10, trials=len(seeds), seed=seeds.start)
    rows = []
    for key in case_studies.CASES:
        study = sample_study(key, "paper").fitted()
        for name, choices in CASE_CHOICES.items():
            spec = replace(usual, **choices)
            replay = study.with_recipe(replace(study.recipe, replay=spec)).replayed()
            row = case_studies.case_row(key, study.history, spec, replay.replays["paper"])
            rows.append({"Choice": name} | row)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    experiment = {"pricing": pricing, "arms": arms, "cases": cases}[sys.argv[1]]
    runs = int(sys.argv[2]) if len(sys.argv) > 2 else 3
    print(experiment(range(FIRST_SEED, FIRST_SEED + runs)).to_string(index=False))
