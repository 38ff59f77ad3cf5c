"""A fit as it stands before validation, for someone who is watching it run."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.demand.checks import price_response_check
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.model import LineSettings
from hicoab_core.evidence.checks import LEAST_PRICE_SPREAD, price_spread
from hicoab_core.evidence.fit import Fit, Validation
from hicoab_core.evidence.verdict import Assessment

UntestedFitListener = Callable[[Fit, str], None]
"""Takes what `untested_fit` returns."""


def untested_fit(fitter: LineFitter, settings: LineSettings) -> tuple[Fit, str]:
    """Return the fitter's present state as a `Fit`, and a sentence on what it finds of price."""
    model = fitter.corrected(fitter.model(settings))
    finding = "History shows too little change, so plans leave prices as they are."
    prices_move = False
    if price_spread(fitter.offers) >= LEAST_PRICE_SPREAD:
        check = price_response_check(fitter, model)
        finding, prices_move = check.finding, check.status == "pass"
    empty = pd.DataFrame()
    fit = Fit(
        method="lines",
        model=replace(model, prices_move=prices_move),
        theta=model.theta,
        action_columns=(),
        context_columns=model.context_columns,
        theta_draws=np.zeros((0, *model.theta.shape)),
        penalty=settings.penalty,
        penalty_path=empty,
        gap=np.inf,
        converged=False,
        validation=Validation(empty, empty, empty, exact=False),
        assessment=Assessment(()),
    )
    return fit, finding
