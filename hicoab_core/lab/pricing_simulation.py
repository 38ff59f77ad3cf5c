"""Simulation I: one price, for customers who differ."""

from dataclasses import replace
from functools import partial

from hicoab_core.lab.contest import Contest, Entrant, hiccab, run_contests, standings
from hicoab_core.lab.experiment import Experiment, Findings, LabSettings
from hicoab_core.lab.problems import ALPHA, pricing_problem
from hicoab_core.lab.rivals.demand_policy import ILQX, GreedyLeastSquares
from hicoab_core.paper.bandit.settings import PolicySettings
from hicoab_core.progress import Progress

PERIODS = 1000
ALGORITHM_1 = PolicySettings(initial_periods=20, penalty_constant=0.5)


def run_pricing(settings: LabSettings, progress: Progress) -> Findings:
    contest = Contest("Personalised pricing", partial(pricing_problem, PERIODS), ENTRANTS)
    (curves,) = run_contests([contest], settings.seeds(quick=3, full=50), progress)
    # Regret falls thirtyfold, and on a plain scale the policies would end on one line.
    return standings((replace(curves, measure=f"{curves.measure} (log scale)", log_scale=True),))


ENTRANTS: dict[str, Entrant] = {
    "HiCCAB": hiccab(ALGORITHM_1),
    "ILQX": lambda problem, _: ILQX(problem.space, len(ALPHA)),
    "Greedy least squares": lambda problem, _: GreedyLeastSquares(problem.space, len(ALPHA)),
}
PRICING = Experiment(
    name="pricing",
    title="Simulation I: pricing",
    description="Each period a policy sets one price for a customer whose demand depends on 14 "
    "traits. HiCCAB sees only the revenue. Its two rivals were designed for this demand curve.",
    run=run_pricing,
)
