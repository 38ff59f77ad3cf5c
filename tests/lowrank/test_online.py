import numpy as np
import pytest

from hicoab_core.lowrank.online import OnlineFit
from tests.lowrank.problems import calendar_contexts, objective_and_gap, planted, rewards_of

ACTIONS, VARYING, _, THETA = planted(45, 60, 12, 5)
STEADY = calendar_contexts(45, 5)
HISTORIES = {
    "calendar": (ACTIONS, STEADY),
    "varying": (ACTIONS, VARYING),
    "calendar, then varying": (ACTIONS, np.concatenate([STEADY[:30], VARYING[30:]])),
    "outgrows its width": (ACTIONS[:, :8], STEADY),
    "arms, then not": (np.vstack([np.eye(60)[np.arange(30) % 9], ACTIONS[30:]]), VARYING),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize("name", HISTORIES)
def test_every_refit_is_certified_on_all_the_periods_so_far(name, every):
    actions, contexts = HISTORIES[name]
    rewards = rewards_of(actions, contexts, THETA[: actions.shape[1]])
    online = OnlineFit(actions.shape[1], 12, tol=1e-3)
    for count, period in enumerate(zip(actions, contexts, rewards, strict=True), start=1):
        online.add(*period)
        if count % every == 0:
            fit = online.refit(1 / np.sqrt(count))
            so_far = actions[:count], contexts[:count], rewards[:count]
            gap = objective_and_gap(so_far, fit.theta, fit.penalty)[1]
            assert gap == pytest.approx(fit.gap, abs=1e-5)
            assert fit.gap <= 1e-3


def test_periods_may_have_different_numbers_of_locations():
    rewards, online, rows = rewards_of(ACTIONS, STEADY, THETA), OnlineFit(60, 12), []
    for period in range(20):
        seen = slice(1 + period % 5)
        online.add(ACTIONS[period], STEADY[period, seen], rewards[period, seen])
        cells = zip(STEADY[period, seen], rewards[period, seen], strict=True)
        rows += [(ACTIONS[period], *cell) for cell in cells]
        theta = online.refit(0.3).theta
    problem = [np.array(column) for column in zip(*rows, strict=True)]
    assert objective_and_gap(problem, theta, 0.3)[1] <= 1e-3
