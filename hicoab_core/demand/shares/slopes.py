"""Each product's level and lever responses, pooled through its attributes by empirical Bayes."""

import numpy as np
from scipy import linalg

from hicoab_core.arrays import Floats, Ints
from hicoab_core.demand import priors
from hicoab_core.demand.lines import LineEncoder
from hicoab_core.demand.shares.design import LineDesign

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
        """MacKay's update: squared size over the number of coefficients the data determine."""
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

    def __init__(self, design: LineDesign, weights: Floats, precision: Floats) -> None:
        self.traits, self.precision = design.traits, precision
        shared, count = design.traits.shape[1], precision.shape[1]
        self.data = design.moments_by_product(weights)
        own_precision = precision[shared:, :, None] * np.eye(count)
        self.own_inverse = np.linalg.inv(self.data + own_precision)
        self.absorbed = self.own_inverse @ self.data
        remaining = own_precision @ self.absorbed
        coupled = np.tensordot(
            self.traits.T, self.traits[:, None, :, None] * remaining[:, :, None], 1
        )
        coupled = coupled.reshape(shared * count, shared * count)
        self.shared_inverse = linalg.inv(
            (coupled + coupled.T) / 2 + np.diag(precision[:shared].ravel()), check_finite=False
        )

    def solve(self, gradient: Floats) -> Floats:
        shared = self.traits.shape[1]
        own = np.einsum("jab,jb->ja", self.own_inverse, gradient[shared:])
        rest = gradient[:shared] - self.traits.T @ np.einsum("jab,jb->ja", self.data, own)
        step = (self.shared_inverse @ rest.ravel()).reshape(rest.shape)
        own -= np.einsum("jab,jb->ja", self.absorbed, self.traits @ step)
        return np.concatenate([step, own])

    def determined(self) -> Floats:
        """For each coefficient, from 0 to 1, how far the data rather than the prior fix it."""
        shared, count = self.traits.shape[1], self.data.shape[1]
        blocks = self.shared_inverse.reshape(shared, count, shared, count)
        via_traits = np.einsum("jasb,js->jab", np.tensordot(self.traits, blocks, 1), self.traits)
        own = self.own_inverse + self.absorbed @ via_traits @ self.absorbed.transpose(0, 2, 1)
        variance = np.concatenate(
            [np.diag(self.shared_inverse).reshape(shared, count), np.einsum("jaa->ja", own)]
        )
        return 1 - variance * self.precision
