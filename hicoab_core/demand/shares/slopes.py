"""Each product's level and lever responses, pooled through its attributes by empirical Bayes."""

import numpy as np
from scipy import linalg

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand import priors
from hicoab_core.demand.lines import LineEncoder

HELD_AT_ZERO = 1e-10


class SlopePrior:
    """One variance for each term and group of rows: each attribute, and the products."""

    def __init__(self, encoder: LineEncoder, product_count: int) -> None:
        names = [trait.attribute for trait in encoder.traits]
        attributes = [2 + names.index(name) for name in names]
        self.group: Ints = np.unique(
            [0, 1, *attributes, *[len(names) + 2] * product_count], return_inverse=True
        )[1]
        terms = encoder.theta_terms + encoder.side_terms
        common, between = np.array([term.spread for term in terms]).T
        self.start: Floats = np.where(self.group[:, None] == 0, common**2, between**2)
        self.learnt = np.broadcast_to(self.group[:, None] > 0, self.start.shape).copy()
        if not encoder.spec.identity:
            pooled = [term.kind not in ("constant", "age") for term in terms]
            self.start[-product_count:, pooled] = HELD_AT_ZERO
            self.learnt[-product_count:, pooled] = False

    def updated(self, slopes: Floats, determined: Floats) -> Floats:
        """Return the prior variances after MacKay's update.

        Each is its group's sum of squared slopes over the number that the data determine.
        """
        totals = np.zeros((2, self.group.max() + 1, slopes.shape[1]))
        np.add.at(totals[0], self.group, slopes**2)
        np.add.at(totals[1], self.group, np.clip(determined, 0, 1))
        size, count = totals[:, self.group]
        variance = (size + priors.STARTING_WEIGHT * self.start) / (count + priors.STARTING_WEIGHT)
        return np.where(self.learnt, variance, self.start)


class SlopeCurvature:
    """The slopes' Hessian with cell totals held, which bounds the true one from above.

    Products meet only through their traits, so each is eliminated by a solve of its own.
    """

    def __init__(self, traits: Floats, moments: Floats, precision: Floats) -> None:
        self.traits, self.data, self.precision = traits, moments, precision
        shared, count = traits.shape[1], precision.shape[1]
        own_precision = precision[shared:, :, None] * np.eye(count)
        self.own_inverse = np.linalg.inv(self.data + own_precision)
        self.absorbed = self.own_inverse @ self.data
        remaining = own_precision @ self.absorbed
        coupled = np.empty((shared, count, shared, count))
        for term in range(count):
            spread = traits[:, :, None] * remaining[:, None, term]
            coupled[:, term] = np.tensordot(traits.T, spread, 1)
        square = coupled.reshape(shared * count, shared * count)
        self._factor = linalg.lu_factor(
            (square + square.T) / 2 + np.diag(precision[:shared].ravel()), check_finite=False
        )

    def solve(self, gradient: Floats) -> Floats:
        """Return the Newton step: the inverse of the Hessian times `gradient`."""
        shared = self.traits.shape[1]
        own = np.einsum("jab,jb->ja", self.own_inverse, gradient[shared:])
        rest = gradient[:shared] - self.traits.T @ np.einsum("jab,jb->ja", self.data, own)
        step = linalg.lu_solve(self._factor, rest.ravel(), check_finite=False).reshape(rest.shape)
        own -= np.einsum("jab,jb->ja", self.absorbed, self.traits @ step)
        return np.concatenate([step, own])

    def determined(self) -> Floats:
        """For each coefficient, from 0 to 1, how far the data rather than the prior fix it."""
        shared, count = self.traits.shape[1], self.data.shape[1]
        inverse = linalg.lapack.dgetri(*self._factor, lwork=64 * shared * count)[0].T
        via_traits = np.empty_like(self.data)
        for term, blocks in enumerate(inverse.reshape(shared, count, shared, count).swapaxes(0, 1)):
            spread = np.tensordot(self.traits, blocks, 1)
            via_traits[:, term] = (self.traits[:, None] @ spread)[:, 0]
        own = self.own_inverse + self.absorbed @ via_traits @ self.absorbed.transpose(0, 2, 1)
        variance = np.concatenate(
            [np.diag(inverse).reshape(shared, count), np.einsum("jaa->ja", own)]
        )
        return 1 - variance * self.precision
