"""Scaling and nonlinear basis expansions, for actions and contexts alike.

The paper, the recipe and the Features page call an expansion a "lift".
"""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from math import comb
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from hicoab_core.arrays import Bools, Floats
from hicoab_core.errors import InputError
from hicoab_core.features.choices import require_choice, require_whole
from hicoab_core.features.columns import Column

LiftKind = Literal["none", "squares", "polynomial", "fourier", "haar", "kernel"]
Scaling = Literal["standard", "largest", "none"]

MOST_ADDED_COLUMNS = 5_000
# A rare value has a tiny deviation; dividing by it would let its powers swamp every other column.
LARGEST_STANDARD_SCORE = 3.0


@dataclass(frozen=True)
class ExpansionSpec:
    """Which functions of the columns to add.

    `order` is the polynomial's degree, the number of harmonics or the number of Haar levels.
    """

    kind: LiftKind = "none"
    order: int = 2
    landmarks: int = 12

    def __post_init__(self) -> None:
        require_choice("The lift", self.kind, LiftKind)
        require_whole("The lift's order", self.order, 1, 6)
        require_whole("The number of landmarks", self.landmarks, 1, 500)

    def added_count(self, measures: int) -> int:
        """How many columns are added to this many measured ones."""
        return {
            "none": 0,
            "squares": measures,
            "polynomial": comb(measures + self.order, self.order) - measures - 1,
            "fourier": 2 * self.order * measures,
            "haar": (2**self.order - 1) * measures,
            "kernel": self.landmarks if measures else 0,
        }[self.kind]


@dataclass(frozen=True, eq=False)
class BasisExpansion:
    """Scales the measured columns of a table, and then appends functions of them.

    Indicators pass through unchanged, since no function of a 0 or a 1 says more than it does. `low`
    and `span` map the scaled columns onto [0, 1], where the Fourier, Haar and kernel terms are
    defined.
    """

    spec: ExpansionSpec
    measured: Bools
    centre: Floats
    scale: Floats
    low: Floats
    span: Floats
    landmarks: Floats
    bandwidth: float

    @classmethod
    def learn(
        cls, spec: ExpansionSpec, scaling: Scaling, base: Floats, measured: Bools
    ) -> "BasisExpansion":
        """Learn from the rows of `base`; `measured` marks the columns that are not indicators."""
        added = spec.added_count(int(measured.sum()))
        if added > MOST_ADDED_COLUMNS:
            raise InputError(
                f"The {spec.kind} lift would add {added:,} columns, and {MOST_ADDED_COLUMNS:,} "
                "is the most allowed. Lower its order or use fewer columns."
            )
        values = base[:, measured]
        centre, scale = learn_scale(values, scaling)
        scaled = (values - centre) / scale
        low = scaled.min(axis=0)
        span = _nonzero(scaled.max(axis=0) - low)
        landmarks, bandwidth = _landmarks((scaled - low) / span, spec)
        return cls(spec, measured, centre, scale, low, span, landmarks, bandwidth)

    def apply(self, base: Floats) -> Floats:
        """The rows of `base` with their measured columns scaled, and the added columns after."""
        scaled = (base[:, self.measured] - self.centre) / self.scale
        kept = base.astype(float)
        kept[:, self.measured] = scaled
        if self.spec.added_count(scaled.shape[1]) == 0:
            return kept
        return np.hstack([kept, self._added(scaled)])

    def columns(self, base: tuple[Column, ...]) -> tuple[Column, ...]:
        """What each column of `apply`'s result means, given the `base` columns."""
        measures = [column for column, kept in zip(base, self.measured, strict=True) if kept]
        if self.spec.added_count(len(measures)) == 0:
            return base
        if self.spec.kind == "polynomial":
            added = [_monomial(measures, powers) for powers in self._monomials(len(measures))]
        elif self.spec.kind == "kernel":
            added = [
                Column(f"Landmark {number + 1}", "Likeness", "other", "kernel")
                for number in range(self.spec.landmarks)
            ]
        else:
            added = [replace(column, term=term) for term in self._terms() for column in measures]
        return base + tuple(added)

    def _terms(self) -> list[str]:
        orders = range(1, self.spec.order + 1)
        if self.spec.kind == "fourier":
            return [f"{wave} {order}" for order in orders for wave in ("sine", "cosine")]
        if self.spec.kind == "haar":
            return [f"step {k + 1} of {2 ** (n - 1)}" for n in orders for k in range(2 ** (n - 1))]
        return ["squared"]

    def _monomials(self, count: int) -> list[tuple[int, ...]]:
        degrees = range(2, self.spec.order + 1)
        return [term for n in degrees for term in combinations_with_replacement(range(count), n)]

    def _added(self, scaled: Floats) -> Floats:
        if self.spec.kind == "squares":
            return scaled**2
        if self.spec.kind == "polynomial":
            terms = self._monomials(scaled.shape[1])
            return np.column_stack([scaled[:, term].prod(axis=1) for term in terms])
        unit = (scaled - self.low) / self.span
        if self.spec.kind == "kernel":
            return np.exp(-cdist(unit, self.landmarks, "sqeuclidean") / self.bandwidth)
        unit = np.clip(unit, 0.0, 1.0)
        if self.spec.kind == "fourier":
            # Half a turn over the range, so that its two ends are not forced to look alike.
            angles = [np.pi * order * unit for order in range(1, self.spec.order + 1)]
            return np.hstack([wave(angle) for angle in angles for wave in (np.sin, np.cos)])
        return np.hstack([step for level in range(self.spec.order) for step in _haar(unit, level)])


def learn_scale(values: Floats, scaling: Scaling) -> tuple[Floats, Floats]:
    """What to subtract from each column, and what then to divide it by."""
    zeros = np.zeros(values.shape[1])
    if scaling == "none":
        return zeros, zeros + 1
    if scaling == "largest":
        return zeros, _nonzero(np.abs(values).max(axis=0))
    centre = values.mean(axis=0)
    farthest = np.abs(values - centre).max(axis=0)
    spread = np.maximum(values.std(axis=0), farthest / LARGEST_STANDARD_SCORE)
    # What is left of a constant column is rounding error, which must not be magnified.
    return centre, np.where(spread > 1e-9 * np.abs(centre), spread, _nonzero(np.abs(centre)))


def _nonzero(divisors: Floats) -> Floats:
    return np.where(divisors > 1e-12, divisors, 1.0)


def _haar(unit: Floats, level: int) -> list[Floats]:
    """The Haar wavelets of one level, +1 then −1 over each of 2**level equal parts of [0, 1]."""
    halves = 2 ** (level + 1)
    half = np.minimum((unit * halves).astype(int), halves - 1)
    return [(half == 2 * k) * 1.0 - (half == 2 * k + 1) for k in range(2**level)]


def _landmarks(unit: Floats, spec: ExpansionSpec) -> tuple[Floats, float]:
    """Rows far from one another, so that their kernels overlap little, and the kernel's width."""
    if spec.kind != "kernel" or unit.shape[1] == 0:
        return np.zeros((0, unit.shape[1])), 1.0
    from_centre = ((unit - unit.mean(axis=0)) ** 2).sum(axis=1)
    chosen = [int(from_centre.argmin())]
    nearest = np.full(len(unit), np.inf)
    for _ in range(spec.landmarks - 1):
        nearest = np.minimum(nearest, ((unit - unit[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(nearest.argmax()))
    return unit[chosen], float(from_centre.mean()) or 1.0


def _monomial(measures: list[Column], powers: tuple[int, ...]) -> Column:
    """The column for a product of measures. `powers` has the position of each factor."""
    first = measures[powers[0]]
    if len(set(powers)) == 1:
        names = {2: "squared", 3: "cubed"}
        return replace(first, term=names.get(len(powers), f"to the power {len(powers)}"))
    return replace(first, term=" ".join(f"× {measures[other].name}" for other in powers[1:]))
