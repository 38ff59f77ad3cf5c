"""What a fit can say before it has been tested, for someone who is watching it run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.demand.checks import price_response_check
from hicoab_core.demand.fitting import MOST_SAMPLED_LINES, LineFitter
from hicoab_core.demand.model import LineSettings
from hicoab_core.errors import InputError
from hicoab_core.evidence.checks import LEAST_PRICE_SPREAD, price_spread
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.sales.history import Reward
from hicoab_core.study.plan.recommend import recommend
from hicoab_core.study.plan.stage import Stage
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Fit, Validation

# A smaller history is finished before a first answer could be read.
FEWEST_LINES = 50_000


@dataclass(frozen=True)
class FirstAnswer:
    """`gain` is a plan's, with nothing taken off for luck, or None where no plan was made."""

    price_finding: str
    gain: float | None
    reward: Reward


Listener = Callable[[FirstAnswer], None]
_listener: ContextVar[Listener | None] = ContextVar("first_answer_listener", default=None)


@contextmanager
def first_answers_to(listener: Listener) -> Iterator[None]:
    """Have this thread's fits spend a moment on a first answer. Their results do not change."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def give_first_answer(fitter: LineFitter, settings: LineSettings, recipe: Recipe) -> None:
    """From the fitter's present state, if anybody is listening."""
    listener, offers = _listener.get(), fitter.offers
    if listener is None or len(offers) < FEWEST_LINES:
        return
    model = fitter.corrected(fitter.model(settings))
    finding, prices_move = (
        "History shows too little change, so plans leave prices as they are.",
        False,
    )
    if price_spread(offers) >= LEAST_PRICE_SPREAD:
        check = price_response_check(fitter, model)
        finding, prices_move = check.finding, check.status == "pass"
    none = pd.DataFrame()
    untested = Fit(
        method="lines",
        model=replace(model, prices_move=prices_move),
        theta=model.theta,
        action_columns=(),
        context_columns=model.context_columns,
        theta_draws=np.zeros((0, *model.theta.shape)),
        penalty=settings.penalty,
        penalty_path=none,
        gap=np.inf,
        converged=False,
        validation=Validation(none, none, none, exact=False),
        assessment=Assessment(()),
    )
    stage = Stage(fitter.history, offers, untested, recipe)
    listener(FirstAnswer(finding, None, stage.reward))
    if len(offers) <= MOST_SAMPLED_LINES:
        with suppress(InputError):  # The Plan page explains rules that cannot be met.
            listener(FirstAnswer(finding, recommend(stage)[1].gain, stage.reward))
