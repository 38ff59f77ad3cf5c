"""The named terms of a line's utility, z and w in equation (2), for fitting and planning alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors

TermKind = Literal["constant", "price", "lever", "passing", "age", "complement"]


class LineState(NamedTuple):
    """What is known of lines. Prices are in logs and in steps; what is left out is zero.

    `move` is from the usual price, and `curved` the part of it that may be squared. `cut` and
    `blip` are from the regular price: a temporary cut, and any other passing difference. `age` is
    in years, counted up to zero at the product's latest period on record. `leader` is the
    move in the price of what the product is bought with.
    """

    move: Floats
    curved: Floats = np.zeros(1)
    levers: Floats = np.zeros(1)
    cut: Floats = np.zeros(1)
    blip: Floats = np.zeros(1)
    earlier_cuts: Floats = np.zeros(1)
    age: Floats = np.zeros(1)
    leader: Floats = np.zeros(1)


@dataclass(frozen=True)
class Term:
    """A "passing" term is gone once a price has been held, so a plan leaves it out."""

    name: str
    kind: TermKind
    spread: priors.Spread
    measure: Callable[[LineState], Floats]

    @property
    def in_theta(self) -> bool:
        """Whether its effect may vary with the context."""
        return self.kind in ("constant", "price", "lever")


LEVEL = Term("level", "constant", priors.LEVEL_SPREAD, lambda line: np.ones(1))
PRICE = Term("price", "price", priors.PRICE_SPREAD, lambda line: line.move)
PRICE_SQUARED = Term("price squared", "price", priors.SQUARE_SPREAD, lambda line: line.curved**2)
CUT = Term("cut", "passing", priors.PASSING_SPREAD, lambda line: line.cut)
ON_CUT = Term("on a cut", "passing", priors.ON_CUT_SPREAD, lambda line: 1.0 * (line.cut < 0))
BLIP = Term("blip", "passing", priors.PASSING_SPREAD, lambda line: line.blip)
AFTER_CUT = Term("after a cut", "passing", priors.PASSING_SPREAD, lambda line: line.earlier_cuts)
AGE = Term("age", "age", priors.AGE_SPREAD, lambda line: line.age)
AGE_SQUARED = Term("age squared", "age", priors.AGE_SQUARE_SPREAD, lambda line: line.age**2)
LEADER = Term("leader's price", "complement", priors.LEADER_SPREAD, lambda line: line.leader)
_ALL = LEVEL, PRICE, PRICE_SQUARED, CUT, ON_CUT, BLIP, AFTER_CUT, AGE, AGE_SQUARED, LEADER
TERMS = {term.name: term for term in _ALL}
"""A fit stores the names of those that it used."""


@cache
def theta_terms(names: tuple[str, ...], lever_names: tuple[str, ...]) -> tuple[Term, ...]:
    """In the order of Θ's rows."""

    def lever(at: int, name: str) -> Term:
        return Term(name, "lever", priors.LEVER_SPREAD, lambda line: line.levers[..., at])

    named = (TERMS[name] for name in names if TERMS[name].in_theta)
    return (*named, *(lever(*pair) for pair in enumerate(lever_names)))


def measured(terms: Sequence[Term], line: LineState, dtype: type = float) -> Floats:
    """The terms, on a last axis."""
    # Each term is kept whole in memory, which makes work on one term at a time quick.
    values: Floats = np.empty((len(terms), *line.move.shape), dtype)
    for at, term in enumerate(terms):
        values[at] = term.measure(line)
    return values.transpose(*range(1, values.ndim), 0)
