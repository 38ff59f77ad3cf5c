"""The named terms of a line's utility, z in equation (2). Fitting and planning both read these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors
from hicoab_core.features.columns import ColumnKind


class LineState(NamedTuple):
    """`move` is log(price / usual price) in steps, and `curved` the part that may be squared."""

    move: Floats
    curved: Floats
    levers: Floats


@dataclass(frozen=True)
class Term:
    name: str
    kind: ColumnKind
    spread: priors.Spread
    measure: Callable[[LineState], Floats]


LEVEL = Term("level", "constant", priors.LEVEL_SPREAD, lambda line: np.ones_like(line.move))
PRICE = Term("price", "price", priors.PRICE_SPREAD, lambda line: line.move)
PRICE_SQUARED = Term("price squared", "price", priors.SQUARE_SPREAD, lambda line: line.curved**2)
TERMS = {term.name: term for term in (LEVEL, PRICE, PRICE_SQUARED)}
"""In the order of Θ's rows. A fit stores the names of those that it used."""


def model_terms(names: Sequence[str], lever_names: Sequence[str]) -> tuple[Term, ...]:
    def lever(at: int, name: str) -> Term:
        return Term(name, "lever", priors.LEVER_SPREAD, lambda line: line.levers[..., at])

    return (*(TERMS[name] for name in names), *(lever(*pair) for pair in enumerate(lever_names)))
