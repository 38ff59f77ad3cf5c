"""What every experiment in the Lab takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError
from hicoab_core.progress import Progress

Preset = Literal["quick", "full"]


@dataclass(frozen=True)
class LabSettings:
    """How much of an experiment to run. Run i uses seed `seed + i`."""

    preset: Preset = "quick"
    runs: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.preset not in ("quick", "full"):
            raise InputError("The preset must be quick or full.")
        if self.runs is not None and self.runs < 1:
            raise InputError("The number of runs must be at least 1.")
        if self.seed < 0:
            raise InputError("The seed must be 0 or more.")

    def seeds(self, *, quick: int, full: int) -> range:
        """One seed a run, given the experiment's own number of runs under each preset."""
        runs = self.runs or (quick if self.preset == "quick" else full)
        return range(self.seed, self.seed + runs)


@dataclass(frozen=True)
class Curves:
    """A panel of regret over time in one setting: for each policy, an array (runs, periods)."""

    setting: str
    measure: str
    values: dict[str, Floats]
    first_period: int = 1
    percent: bool = False
    log_scale: bool = False


@dataclass(frozen=True)
class GainBars:
    """A panel with a row for each policy, and its `Claimed` and `True` gains as fractions."""

    setting: str
    values: pd.DataFrame


@dataclass(frozen=True)
class Findings:
    """An experiment's result. `summary` is worked out from the runs, never written beforehand."""

    summary: str
    panels: tuple[Curves | GainBars, ...]
    table: pd.DataFrame
    runs: int


@dataclass(frozen=True)
class Experiment:
    """An entry in the Lab. `name` is its word on the command line."""

    name: str
    title: str
    description: str
    run: Callable[[LabSettings, Progress], Findings]
