"""Two fitted studies, side by side."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from hicoab_core.evidence.fit import Fit
from hicoab_core.present import formats
from hicoab_core.present.sentences.fit import METHOD_NAMES, against, rate
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study


def verdict_between(studies: Mapping[str, Study]) -> str:
    """Which forecasts better, said only where both were tested on the same sales."""
    (first, one), (second, other) = ((name, _fit(study)) for name, study in studies.items())
    ours, theirs = (fit.validation.forward["actual"].to_numpy() for fit in (one, other))
    if ours.shape != theirs.shape or not np.allclose(ours, theirs):
        return "These two were tested on different sales, so their errors do not compare directly."
    misses = one.validation.forward_wape, other.validation.forward_wape
    return (
        f"{first} forecasts {against(*misses)} {second.lower()}: a miss of "
        f"{formats.percent(misses[0])} against {formats.percent(misses[1])} on the same periods."
    )


def scorecard(studies: Mapping[str, Study]) -> pd.DataFrame:
    """The main figures of each study's fit as text, with a column for each study."""
    columns = {name: _scores(study) for name, study in studies.items()}
    return pd.DataFrame(columns).rename_axis("Measure").reset_index()


def differences(this: Recipe, kept: Recipe) -> pd.DataFrame:
    """The settings that differ, named by their keys in a recipe file."""
    ours, theirs = dict(settings_in_words(asdict(this))), dict(settings_in_words(asdict(kept)))
    rows = [
        (key, ours.get(key, formats.MISSING), theirs.get(key, formats.MISSING))
        for key in ours | theirs
        if ours.get(key) != theirs.get(key)
    ]
    return pd.DataFrame(rows, columns=["Setting", "This fit", "The kept fit"])


def _fit(study: Study) -> Fit:
    assert study.fit is not None
    return study.fit


def _scores(study: Study) -> dict[str, str]:
    fit, replay = _fit(study), study.replay
    validation = fit.validation
    gain = "Not run"
    if replay is not None:
        unsupported = replay.assessment.verdict == "unsupported"
        gain = "Not supported" if unsupported else formats.percent(replay.gain, signed=True)
    return {
        "Sales": f"{study.history.name} ({study.recipe.reward})",
        "Method": METHOD_NAMES[fit.method],
        "Verdict": fit.assessment.verdict.capitalize(),
        "Forecast miss": formats.percent(validation.forward_wape),
        "Simple forecast's miss": formats.percent(validation.forward_baseline_wape),
        "Error rate": rate(validation.loo_error),
        "Simple forecast's error rate": rate(validation.baseline_error),
        "Steady factors": str(len(study.factors.reliable)),
        "Rank of the model": str(fit.rank),
        "Action × context columns": "{:,} × {:,}".format(*fit.theta.shape),
        "Penalty λ": f"{fit.penalty:.3g}",
        "Simulated gain in replay": gain,
    }


def settings_in_words(table: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, str]]:
    """Each setting of a nested table as a (name, value) pair in words."""
    for key, value in table.items():
        name = within + key.replace("_", " ")
        if isinstance(value, dict):
            yield from settings_in_words(value, f"{name} › ")
        elif isinstance(value, tuple):
            yield name, ", ".join(map(str, value)) or "none"
        else:
            yield name, "automatic" if value is None else str(value)
