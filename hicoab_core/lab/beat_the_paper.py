"""Variants of HiCCAB against Algorithm 1, on the problems of Simulation II."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.lab.arms_simulation import ALGORITHM_1, arms_contests
from hicoab_core.lab.contest import Entrant, final_regrets, hiccab, run_contests
from hicoab_core.lab.experiment import Curves, Experiment, Findings, LabSettings
from hicoab_core.progress import Progress

BASELINE = "HiCCAB as published"
# Tuned on seeds 0 to 3, 1000 and 1001. Judge it on others.
_OPTIMISTIC = replace(
    ALGORITHM_1, initial_periods=10, initial_penalty=0.3, exploration="optimistic"
)
_FINALISTS = {
    BASELINE: hiccab(ALGORITHM_1),
    "Optimism with a sparse blend": hiccab(replace(_OPTIMISTIC, blend_sparse=True)),
}
# These fell well short on the tuning seeds, so they are not worth the time that more arms take.
_WITH_TEN_ARMS: dict[str, Entrant] = {
    "Optimism": hiccab(_OPTIMISTIC),
    "Cross-validated λ₀": hiccab(replace(ALGORITHM_1, penalty_rule="cross-validated")),
}
_AVERAGE = "Average of the settings"
_SAVING = "Regret saved (%)"


def variants(arms: int) -> dict[str, Entrant]:
    return _FINALISTS | (_WITH_TEN_ARMS if arms <= 10 else {})


def run_beat_the_paper(settings: LabSettings, progress: Progress) -> Findings:
    contests = arms_contests(settings.preset, variants)
    return savings(run_contests(contests, settings.seeds(quick=2, full=50), progress))


def savings(panels: tuple[Curves, ...]) -> Findings:
    """How much less regret each variant has than Algorithm 1, by setting and on average."""
    everywhere = [name for name in panels[0].values if all(name in p.values for p in panels)]
    means = {name: np.mean([p.values[name] for p in panels], axis=0) for name in everywhere}
    panels = (replace(panels[0], setting=_AVERAGE, values=means), *panels)
    table = final_regrets(panels)
    baseline = table[table["Policy"] == BASELINE].set_index("Setting")["Regret"]
    table[_SAVING] = 100 * (1 - table["Regret"] / table["Setting"].map(baseline))
    return Findings(_summary(table), panels, table, len(means[BASELINE]))


def _summary(table: pd.DataFrame) -> str:
    best = table["Policy"].iloc[0]
    if best == BASELINE:
        return "No variant had less regret than the paper's algorithm."
    average, *each = table.loc[table["Policy"] == best, _SAVING]
    return (
        f"{best} had {average:.0f}% less regret than the paper's algorithm. "
        f"Its saving ran from {min(each):.0f}% to {max(each):.0f}% across the settings."
    )


BEAT_THE_PAPER = Experiment(
    name="beat-the-paper",
    title="Beat the paper",
    description="The paper's algorithm meets variants of itself on Simulation II. Optimism "
    "favours the arms tried least, in place of random noise. The sparse blend mixes in a second "
    "estimate, in which few facts matter, as far as that has been predicting better. The last "
    "variant sets its first penalty by cross-validation.",
    run=run_beat_the_paper,
)
