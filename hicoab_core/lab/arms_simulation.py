"""Simulation II: many arms and 100 covariates."""

from collections.abc import Callable
from functools import partial

from numpy.random import Generator

from hicoab_core.arrays import Floats
from hicoab_core.lab.contest import Contest, Entrant, hiccab, run_contests, standings
from hicoab_core.lab.experiment import Experiment, Findings, LabSettings, Preset
from hicoab_core.lab.problems import STRENGTHS, Problem, arms_problem, low_rank_theta, sparse_theta
from hicoab_core.lab.rivals.ee_net import EENet
from hicoab_core.lab.rivals.g_estt import GESTT
from hicoab_core.lab.rivals.lasso_bandit import LassoBandit
from hicoab_core.lab.rivals.linucb import LinUCB
from hicoab_core.lab.rivals.neural_ucb import NeuralUCB
from hicoab_core.paper.bandit.settings import PolicySettings
from hicoab_core.progress import Progress

PERIODS = 1000
COVARIATES = 100
KINDS = {"rank 5": low_rank_theta, "sparse": sparse_theta}
ARM_COUNTS = {"quick": (10,), "full": (10, 30, 50)}
ALGORITHM_1 = PolicySettings(initial_periods=100, penalty_constant=0.5, variance=0.1, tol=1e-2)


def arms_contests(preset: Preset, entrants: Callable[[int], dict[str, Entrant]]) -> list[Contest]:
    """A contest for each kind of Θ and number of arms, among `entrants(arms)`."""
    return [
        Contest(f"{arms} arms, {kind}", partial(_draw, theta, arms), entrants(arms))
        for kind, theta in KINDS.items()
        for arms in ARM_COUNTS[preset]
    ]


def papers_entrants(arms: int) -> dict[str, Entrant]:
    """HiCCAB and the rivals that the paper runs with this many arms."""
    entrants: dict[str, Entrant] = {
        "HiCCAB": hiccab(ALGORITHM_1),
        "LinUCB": lambda _, rng: LinUCB(arms, COVARIATES),
        "Lasso Bandit": lambda _, rng: LassoBandit(arms, COVARIATES),
        "NeuralUCB": lambda _, rng: NeuralUCB(arms, COVARIATES, rng),
        "EE-Net": lambda _, rng: EENet(arms, COVARIATES, rng),
    }
    # G-ESTT's matrix has (arms × covariates)² entries, so the paper runs it with 10 arms only.
    if arms <= 10:
        entrants["G-ESTT"] = lambda _, rng: GESTT((arms, COVARIATES), len(STRENGTHS), PERIODS, rng)
    return entrants


def run_arms(settings: LabSettings, progress: Progress) -> Findings:
    contests = arms_contests(settings.preset, papers_entrants)
    return standings(run_contests(contests, settings.seeds(quick=2, full=50), progress))


def _draw(theta: Callable[[int, int, Generator], Floats], arms: int, rng: Generator) -> Problem:
    return arms_problem(theta(arms, COVARIATES, rng), PERIODS, rng)


ARMS = Experiment(
    name="arms",
    title="Simulation II: arms",
    description="Each period a policy sees 100 facts about a customer and picks one of several "
    "options, called arms. The truth either has five hidden factors (rank 5) or gives each arm "
    "two facts that matter (sparse). HiCCAB meets five published rivals.",
    run=run_arms,
)
