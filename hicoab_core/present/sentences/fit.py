"""How well a fit predicts, in words."""

import math
from typing import NamedTuple

import pandas as pd

from hicoab_core.evidence.fit import Fit, Method, error_rate, wape
from hicoab_core.present import formats
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.study.study import Study

METHOD_NAMES: dict[Method, str] = {"lines": "Product lines", "paper": "The paper's method"}

METHOD_NOTES = (
    "Recommended. Learns from each product's own sales. Plans always use it.",
    "Learns from each location's total alone, as published.",
)
# Errors within this fraction of each other are called a tie.
_TIE = 0.02


class FitFigures(NamedTuple):
    """A fit's key figures, in the order that they are shown."""

    forecast_miss: Stat
    error_rate: Stat
    patterns: Stat


def against(error: float, baseline: float) -> str:
    """How an error compares with the baseline's: "better than", "worse than" or a tie."""
    if error < baseline * (1 - _TIE):
        return "better than"
    return "worse than" if error > baseline * (1 + _TIE) else "about as well as"


def headline(study: Study, fit: Fit) -> str:
    error, baseline = fit.validation.forward_wape, fit.validation.forward_baseline_wape
    if not math.isfinite(error):
        return "The model is fitted, but there were no later sales to test it on"
    return (
        f"The model predicts {study.recipe.reward} {against(error, baseline)} a simple forecast, "
        f"missing by {formats.percent(error)} on {study.history.period_length}s it had not seen"
    )


def _factor_count(study: Study) -> Stat:
    factors = study.factors
    count, note = len(factors.reliable), "Patterns in what sells where and when"
    if factors.theta_misses_all:
        note = "The tastes are in the sales, but not in this model"
    return Stat(
        "Steady factors",
        str(count),
        note if count else "Nothing stood out from the noise",
        "The patterns that held throughout history. The Factors page tells each of them.",
    )


def key_figures(study: Study, fit: Fit, count_factors: bool = True) -> FitFigures:
    validation, period = fit.validation, study.history.period_length
    later = formats.count(validation.forward["period"].nunique(), period)
    approximate = "" if validation.exact else " (approx.)"
    return FitFigures(
        Stat(
            "Forecast miss",
            formats.percent(validation.forward_wape),
            f"Simple forecast: {formats.percent(validation.forward_baseline_wape)}",
            f"Fitted without the last {later}, then asked to predict each location's "
            f"{study.recipe.reward} in them: all its misses as a share of the actual total (WAPE). "
            "The simple forecast ignores range, prices and promotions.",
        ),
        Stat(
            f"Error rate{approximate}",
            rate(validation.loo_error),
            f"Simple forecast: {rate(validation.baseline_error)}",
            f"The paper's measure. Each {period} is left out in turn and predicted from the "
            "rest; squared misses are divided by squared sales. It is small for almost any "
            "forecast, so read it beside the simple one.",
        ),
        _factor_count(study) if count_factors else Stat("Rank of the model", str(fit.rank)),
    )


def rate(error: float) -> str:
    """An error rate as a percentage, with two decimal places because it is often under 1%."""
    return f"{error:.2%}" if math.isfinite(error) else formats.MISSING


def accuracy_table(fit: Fit) -> pd.DataFrame:
    """Both measures on each of the three tests, as fractions."""
    tests = {
        "One period left out": fit.validation.loo,
        "A block of time left out": fit.validation.blocks,
        "The latest periods left out": fit.validation.forward,
    }
    return pd.DataFrame(
        {
            "Test": name,
            "Miss": wape(table),
            "Simple forecast's miss": wape(table, "baseline"),
            "Error rate": error_rate(table),
            "Simple forecast's error rate": error_rate(table, "baseline"),
        }
        for name, table in tests.items()
    )
