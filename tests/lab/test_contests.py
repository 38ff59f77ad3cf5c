from functools import partial

import numpy as np
import pytest

from hicoab_core.lab.arms_simulation import arms_contests, papers_entrants
from hicoab_core.lab.beat_the_paper import BASELINE, savings
from hicoab_core.lab.contest import Contest, final_regrets, run_contests, standings
from hicoab_core.lab.experiment import Curves
from hicoab_core.lab.problems import low_rank_theta, pricing_problem, sparse_theta
from hicoab_core.progress import silent


class OnePrice:
    def __init__(self, problem, rng):
        self.seen = []

    def choose(self, contexts):
        return np.array([2.0, 4.0])

    def update(self, action, contexts, rewards):
        self.seen.append([*contexts[0], *rewards])


def panel(setting, **finals):
    return Curves(setting, "Regret", {name: np.c_[runs] for name, runs in finals.items()})


def test_the_low_rank_theta_has_the_papers_singular_values():
    values = np.linalg.svd(low_rank_theta(30, 100, np.random.default_rng(0)), compute_uv=False)
    np.testing.assert_allclose(values[:6] / 30**0.5, [1, 0.9, 0.9, 0.8, 0.5, 0], atol=1e-12)


def test_each_sparse_arm_has_two_covariates():
    assert set(np.count_nonzero(sparse_theta(50, 100, np.random.default_rng(0)), axis=1)) == {2}


def test_pricing_regret_is_the_squared_miss_times_the_slope():
    problem = pricing_problem(50, np.random.default_rng(0))
    level, slope = problem.theta @ problem.contexts.T
    best = -level / (2 * slope)
    inside = (best > 0.5) & (best < 2.5)
    regret = problem.regret(OnePrice(problem, None))
    assert inside.mean() > 0.9
    np.testing.assert_allclose(regret[inside], (-slope * (2 - best) ** 2)[inside], atol=1e-6)


def test_a_seed_gives_every_policy_the_same_contexts_and_noise():
    policies = []

    def entrant(problem, rng):
        policies.append(OnePrice(problem, rng))
        return policies[-1]

    contest = Contest("Pricing", partial(pricing_problem, 5), {"A": entrant, "B": entrant})
    (curves,) = run_contests([contest], range(2), silent)
    a_first, a_second, b_first, b_second = (policy.seen for policy in policies)
    assert (a_first, a_second) == (b_first, b_second)
    assert a_first != a_second
    assert curves.values["A"].shape == (2, 5)


def test_g_estt_takes_part_with_ten_arms_only():
    contests = arms_contests("full", papers_entrants)
    assert len(contests) == 6
    entered = [contest.setting for contest in contests if "G-ESTT" in contest.entrants]
    assert entered == ["10 arms, rank 5", "10 arms, sparse"]


def test_the_summary_names_the_rival_that_beat_hiccab():
    findings = standings(
        (panel("few", HiCCAB=[1, 4], Rival=[3, 3]), panel("many", HiCCAB=[2, 2], Rival=[1, 1]))
    )
    assert findings.summary == (
        "HiCCAB had the least regret in 1 of 2 settings. Rival led with many. "
        "With 2 runs, the lead could be luck in 1 of the settings."
    )
    assert list(findings.table.iloc[0]) == ["few", "HiCCAB", 2.5, pytest.approx(1.5), 2.5, 2.5, 1]


def test_the_saving_is_on_regret_averaged_over_the_settings():
    few, many = {BASELINE: [1.0], "New": [1.2]}, {BASELINE: [3.0], "New": [1.8]}
    summary = savings((panel("few", **few), panel("many", **many))).summary
    assert summary.startswith("New had 25% less regret")
    assert "from -20% to 40%" in summary
    assert savings((panel("few", **few),)).summary.startswith("No variant")


def test_a_variant_that_sat_out_a_setting_is_left_out_of_the_average():
    few, many = {BASELINE: [1.0], "New": [0.9], "Guest": [0.1]}, {BASELINE: [3.0], "New": [2.7]}
    assert savings((panel("few", **few), panel("many", **many))).summary.startswith("New had 10%")


def test_late_regret_is_that_of_the_last_tenth_of_the_periods():
    regret = np.r_[np.full(18, 5.0), 1.0, 2.0]
    curves = Curves("One", "Regret", {"HiCCAB": (np.cumsum(regret) / np.arange(1, 21))[None]})
    assert final_regrets([curves])["Regret, last tenth"].item() == pytest.approx(1.5)
