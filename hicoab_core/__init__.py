"""HiCCAB: what to stock, at what price, and why.

The names here are the public interface, described in docs/interface.md. Each is imported on first
use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hicoab_core.errors import InputError
    from hicoab_core.lowrank.estimator import LowRankRegressor
    from hicoab_core.lowrank.solver import ConvergenceWarning, fit_theta
    from hicoab_core.lowrank.varimax import varimax
    from hicoab_core.paper.bandit.policy import HiCCAB
    from hicoab_core.paper.bandit.settings import PolicySettings
    from hicoab_core.paper.bandit.spaces import Arms, Ball, Box
    from hicoab_core.planning.decisions import PlanChoice
    from hicoab_core.study.recipe import Recipe
    from hicoab_core.study.study import Study

_HOMES = {
    "Arms": "paper.bandit.spaces",
    "Ball": "paper.bandit.spaces",
    "Box": "paper.bandit.spaces",
    "ConvergenceWarning": "lowrank.solver",
    "HiCCAB": "paper.bandit.policy",
    "InputError": "errors",
    "LowRankRegressor": "lowrank.estimator",
    "PlanChoice": "planning.decisions",
    "PolicySettings": "paper.bandit.settings",
    "Recipe": "study.recipe",
    "Study": "study.study",
    "fit_theta": "lowrank.solver",
    "varimax": "lowrank.varimax",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> "list[str]":  # quoted, so that start.py can tell Python 3.8 it is too old
    return sorted({*globals(), *__all__})
