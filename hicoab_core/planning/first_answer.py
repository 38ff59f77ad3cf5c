"""What a fit can say before it has been tested, for someone who is watching it run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

from hicoab_core.demand.shortcuts import MOST_SAMPLED_LINES
from hicoab_core.demand.untested_fit import UntestedFitListener
from hicoab_core.errors import InputError
from hicoab_core.evidence.fit import Fit
from hicoab_core.planning.recommend import recommend
from hicoab_core.planning.stage import Stage
from hicoab_core.sales.history import Reward
from hicoab_core.sales.offers import Offers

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


def first_answer_giver(
    offers: Offers, stage_under: Callable[[Fit], Stage]
) -> UntestedFitListener | None:
    """Return what turns an untested fit into first answers, or None if nobody is listening."""
    listener = _listener.get()
    if listener is None or len(offers) < FEWEST_LINES:
        return None

    def give(fit: Fit, price_finding: str) -> None:
        stage = stage_under(fit)
        listener(FirstAnswer(price_finding, None, stage.reward))
        if len(offers) <= MOST_SAMPLED_LINES:
            with suppress(InputError):  # The Plan page explains rules that cannot be met.
                listener(FirstAnswer(price_finding, recommend(stage)[1].gain, stage.reward))

    return give
