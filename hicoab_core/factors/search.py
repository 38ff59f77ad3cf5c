"""Which products follow which conditions, beyond what chance and their own quirks would give.

The unit of evidence is a row of the panel, such as a location, and never a single sale. Tests are
F tests with variances moderated across products, as in limma, under Bonferroni's correction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from hicoab_core.arrays import Bools, Floats
from hicoab_core.factors.conditions import Condition, Shape
from hicoab_core.factors.panels import SharePanel
from hicoab_core.factors.product_sets import MOST_SINGLE_PRODUCTS, ProductSet

# The chance of naming a condition for products that do vary together, but with something else.
MISNAMING = 0.03
# The part of the allowance for false findings that goes on single products.
_ON_SINGLES = 0.2
_PRIOR_DEGREES = 10
_LEAST_QUIRK = 0.02
_LATENT_DIRECTIONS = 3
_MOST_RIVAL_PATTERNS = 10


@dataclass(frozen=True, eq=False)
class Hit:
    """Products that follow `shape` of `condition`; with neither, that only vary together."""

    log_p: float
    members: Bools
    condition: Condition | None = None
    shape: Shape | None = None


@dataclass(frozen=True, eq=False)
class LogMultiples:
    """A panel's log multiples by row and product, less what the columns of `controls` explain.

    `autocorrelation` is that of the noise from one row to the next.
    """

    raw: Floats
    weights: Floats
    controls: Floats
    absorbed: int
    autocorrelation: float = 0.0

    @classmethod
    def of(cls, panel: SharePanel) -> "LogMultiples":
        rows, offered = len(panel.usual), panel.usual > 0
        sampling = 1 / np.maximum(panel.counts, 1e-9)
        controls = np.ones((rows, 1))
        if panel.axis == "season":
            controls = np.column_stack([controls, np.linspace(-1, 1, rows)])
        logs = cls(panel.log_multiples, offered / (sampling + 0.01), controls, panel.absorbed)
        unexplained = logs
        if panel.axis == "season":
            unexplained = logs.given(panel.conditions[0].shapes[0].basis)
        excess = _mean(unexplained.values**2 - sampling, logs.weights, axis=0)
        quirk = max(float(np.median(excess[offered.any(axis=0)])), _LEAST_QUIRK**2)
        return replace(
            logs,
            weights=offered / (sampling + quirk),
            autocorrelation=unexplained._lag_one() if panel.axis == "season" else 0.0,
        )

    @cached_property
    def values(self) -> Floats:
        rows, count = self.controls.shape
        pairs = (self.controls[:, :, None] * self.controls[:, None]).reshape(rows, -1)
        gram = (self.weights.T @ pairs).reshape(-1, count, count) + 1e-6 * np.eye(count)
        fitted = np.linalg.solve(gram, ((self.weights * self.raw).T @ self.controls)[..., None])
        return (self.raw - self.controls @ fitted[..., 0].T) * (self.weights > 0)

    def given(self, basis: Floats) -> "LogMultiples":
        return replace(self, controls=np.column_stack([self.controls, self.beyond_controls(basis)]))

    def among(self, products: Bools) -> "LogMultiples":
        return replace(self, weights=self.weights * products)

    def beyond_controls(self, basis: Floats) -> Floats:
        """What a basis adds to the controls, as independent columns. There may be none."""
        root = np.sqrt(self.weights.sum(axis=1))[:, None]
        left = basis - self.controls @ np.linalg.lstsq(root * self.controls, root * basis)[0]
        _, sizes, turn = np.linalg.svd(root * left, full_matrices=False)
        return left @ turn[sizes > 1e-3 * np.linalg.norm(root * basis)].T

    def contrasts(self, members: Floats | Bools) -> tuple[Floats, Floats]:
        """Return each set's mean less other products', and its precision, as (rows, sets)."""
        weighted = self.weights * self.values
        inside, total = self.weights @ members, weighted @ members
        outside = self.weights.sum(axis=1, keepdims=True) - inside
        rest = weighted.sum(axis=1, keepdims=True) - total
        both = np.minimum(inside, outside) > 1e-6
        inside, outside = np.where(both, inside, 1.0), np.where(both, outside, 1.0)
        return both * (total / inside - rest / outside), both / (1 / inside + 1 / outside)

    def whitened(self, table: Floats) -> Floats:
        if not self.autocorrelation:
            return table
        first = np.sqrt(1 - self.autocorrelation**2) * table[:1]
        return np.concatenate([first, table[1:] - self.autocorrelation * table[:-1]])

    def degrees(self, precision: Floats) -> Floats:
        """The residual degrees of freedom of each column, which may be missing in some rows."""
        seen = np.count_nonzero(precision, axis=0)
        spent = (self.controls.shape[1] + self.absorbed) * seen / len(precision)
        return seen - np.maximum(spent, 1)

    def _lag_one(self) -> float:
        """The typical product's, plus the bias that fitting the controls gives a short series."""
        scaled = (self.values * np.sqrt(self.weights))[:, self.weights.any(axis=0)]
        each = (scaled[1:] * scaled[:-1]).sum(axis=0) / ((scaled**2).sum(axis=0) + 1e-12)
        return float(np.clip(np.median(each) + (self.controls.shape[1] + 1) / len(scaled), 0, 0.9))


class Search:
    """Tests of every set of products, and of sets that the multiples themselves suggest.

    With `within`, only a set that lies mostly within those products can be a hit. It still pays
    for all the tests, since those products were chosen by looking at the same sales.
    """

    def __init__(
        self, logs: LogMultiples, sets: Sequence[ProductSet], within: Bools | None = None
    ) -> None:
        self._logs, in_play = logs, logs.weights.sum(axis=0) > 0
        kept = [s for s in sets if 2 * (s.members & in_play).sum() > s.members.sum()]
        latent = _latent_sets(logs, [s.members for s in kept if s.form == "product"])
        members = [*(s.members & in_play for s in kept), *latent]
        self._members = np.array(members, dtype=float).reshape(-1, len(in_play)).T
        sizes, products = self._members.sum(axis=0), min(in_play.sum(), MOST_SINGLE_PRODUCTS)
        self._single = sizes == 1
        # A set picked by looking at the multiples pays for every set of its size.
        rivals = np.where(
            self._single,
            self._single.sum() / _ON_SINGLES,
            (~self._single).sum() / (1 - _ON_SINGLES),
        )
        picked = np.arange(len(members)) >= len(kept)
        ways = np.log(products * special.comb(products, sizes) + 1)
        self._log_tests = np.where(picked, ways, np.log(rivals))
        if within is not None:
            self._log_tests[2 * (within @ self._members) <= sizes] = np.inf
        self._scores, self._precision = logs.contrasts(self._members)

    def strongest(self, conditions: Sequence[Condition], among: int, alpha: float) -> Hit | None:
        """The clearest link, if any. `alpha` is shared `among` that many conditions."""
        if not self._single.any():
            return None
        hits = [self._test(c, shape, among, alpha) for c in conditions for shape in c.shapes]
        return min(filter(None, hits), key=lambda hit: hit.log_p, default=None)

    def most_together(self, alpha: float) -> Hit | None:
        """The products that most clearly rise and fall as one, whatever the cause."""
        log_p = self._togetherness + self._log_tests
        if not len(log_p) or log_p.min() > np.log(alpha):
            return None
        return Hit(float(log_p.min()), self._members[:, log_p.argmin()] > 0)

    def _test(self, condition: Condition, shape: Shape, among: int, alpha: float) -> Hit | None:
        logs, precision = self._logs, self._precision
        basis = logs.beyond_controls(shape.basis)
        rows, terms = basis.shape
        if not terms:
            return None
        scores = logs.whitened(self._scores)
        design = logs.whitened(basis)
        pairs = (design[:, :, None] * design[:, None]).reshape(rows, -1)
        gram = (precision.T @ pairs).reshape(-1, terms, terms) + 1e-9 * np.eye(terms)
        pulled = (precision * scores).T @ design
        explained = (pulled * np.linalg.solve(gram, pulled[..., None])[..., 0]).sum(axis=1)
        left = np.maximum((precision * scores**2).sum(axis=0) - explained, 1e-9)
        degrees = logs.degrees(precision) - terms
        testable = degrees >= 2
        if not (testable & self._single).any():
            return None
        degrees = np.maximum(degrees, 2)
        typical = np.median((left / special.chdtri(degrees, 0.5))[testable & self._single])
        prior = min(_PRIOR_DEGREES, self._single.sum() - 1)
        variance = (left + prior * typical) / (degrees + prior)
        log_shapes = np.log(among / shape.prior)
        log_p = _log_f(explained / terms / variance, terms, degrees + prior) + log_shapes
        log_p = np.where(testable, log_p + self._log_tests, 0.0)
        # Without help from other products, which holds even where these have a taste in common.
        alone = _log_f(explained / terms / (left / degrees), terms, degrees) + log_shapes
        for at in np.argsort(log_p)[: np.count_nonzero(log_p < np.log(alpha))]:
            if alone[at] < np.log(MISNAMING / self._patterns_besides(at)):
                return Hit(float(log_p[at]), self._members[:, at] > 0, condition, shape)
        return None

    def _patterns_besides(self, at: int) -> int:
        """How many sets vary together, counting this one and none that overlap it."""
        shared = self._members[:, at] @ self._members / self._members.sum(axis=0)
        others = (self._togetherness < np.log(0.01)) & (shared < 0.5)
        return min(1 + int(others.sum()), _MOST_RIVAL_PATTERNS)

    @cached_property
    def _togetherness(self) -> Floats:
        """Return each set's log p-value that its products move together, by a one-way F test."""
        logs, members = self._logs, self._members
        weights, offered = logs.weights, logs.weights > 0
        values = logs.values - _mean(logs.values, weights, axis=1)[:, None]
        squares = (weights * values**2).sum(axis=0)
        inside, held = weights @ members, offered @ members
        of_means = (((weights * values) @ members) ** 2 / np.maximum(inside, 1e-9)).sum(axis=0)
        between = logs.degrees(self._precision)
        share = between / np.maximum(np.count_nonzero(self._precision, axis=0), 1)
        within = np.maximum(held - 1, 0).sum(axis=0) * share
        typical = squares.sum() / max(logs.degrees(weights).clip(min=0).sum(), 1)
        variance = (squares @ members - of_means + 2 * typical) / (np.maximum(within, 0) + 2)
        testable = (between >= 1) & (within >= 1)
        between, within = np.maximum(between, 1), np.maximum(within, 1)
        spread = (self._precision * self._scores**2).sum(axis=0) / between
        return testable * _log_f(spread / (variance + 1e-12), between, within + 2)


def _latent_sets(logs: LogMultiples, singles: list[Bools]) -> list[Bools]:
    """The products at each end of the leading singular vectors."""
    if len(singles) < 4:
        return []
    table = np.array(singles)
    scaled = (logs.values * np.sqrt(logs.weights))[:, table.argmax(axis=1)]
    scaled = scaled - np.median(scaled, axis=1, keepdims=True)
    directions = np.linalg.svd(scaled, full_matrices=False)[2][:_LATENT_DIRECTIONS]
    ends = [end > np.abs(end).max() / 2 for each in directions for end in (each, -each)]
    return [table[end].any(axis=0) for end in ends if 1 < end.sum() < len(end)]


def _log_f(statistic: Floats, terms: Floats | int, degrees: Floats) -> Floats:
    return np.log(np.maximum(special.fdtrc(terms, degrees, np.maximum(statistic, 0)), 1e-300))


def _mean(values: Floats, weights: Floats, axis: int) -> Floats:
    return (weights * values).sum(axis=axis) / (weights.sum(axis=axis) + 1e-12)
