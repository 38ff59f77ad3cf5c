"""The choice with the largest total value within the limits, where values simply add up."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.planning.limits import OFF, Limits
from hicoab_core.planning.quotas import Quotas

INFEASIBLE = 2
MOST_NODES = 2000


class NoShelfError(Exception):
    """No shelf obeys the limits of `row`."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def select(limits: Limits, values: Floats) -> Ints:
    """Maximise the sum of `values` (R, J, O). Ties go to the earlier option, so to no change.

    Sorting solves slots, with either most changes or categories' sizes, for all rows at once. A row
    whose answer breaks another rule goes to a linear programme and, if that comes out fractional,
    to branch and bound.
    """
    values = np.where(limits.valid, values, -np.inf)
    option = values.argmax(axis=2)
    choice = np.where(_best_range(limits, values.max(axis=2)), option, OFF)
    rows = np.flatnonzero(~limits.admit(choice))
    if len(rows) > 1:
        relaxed = _programme(limits, values, rows, whole=False)
        if relaxed is not None:
            choice[rows], settled = relaxed
            rows = rows[~settled]
    for row in rows:
        solved = _programme(limits, values, np.array([row]), whole=True)
        if solved is None:
            raise NoShelfError(int(row))
        choice[row] = solved[0][0]
    return choice


def _rank(scores: Floats) -> Ints:
    """Each entry's place in its row, from 0 for the largest."""
    return np.argsort(np.argsort(-scores, axis=1, kind="stable"), axis=1)


def _best_range(limits: Limits, value: Floats) -> Bools:
    """Return the products to offer, by sorting on `value`, (R, J). It may miss some quotas."""
    value = np.where(limits.required & (value > -np.inf), np.inf, value)
    changes = limits.rules.max_changes
    if changes is not None and not limits.rules.one_shelf:
        # Only the best newcomers can be added, and only the worst incumbents dropped.
        stocked = limits.shop.incumbent & ~limits.shop.pooled
        safe = stocked.sum(axis=1, keepdims=True) - changes
        stays = stocked & (_rank(np.where(stocked, value, -np.inf)) < safe) & (value > -np.inf)
        barred = ~stocked & (_rank(np.where(stocked, -np.inf, value)) >= changes)
        value = np.where(stays, np.inf, np.where(barred, -np.inf, value))
    elif limits.quotas.categories:
        value = _within_categories(limits.quotas, value)
    rank = _rank(value)
    wanted = (value > 0) | (rank < limits.quotas.least[:, :1])
    return wanted & (rank < limits.quotas.most[:, :1]) & (value > -np.inf)


def _within_categories(quotas: Quotas, value: Floats) -> Floats:
    """Return `value` with each category's best made certain, and any beyond its most ruled out."""
    value = value.copy()
    for at in range(-quotas.categories, 0):
        members = quotas.members[0, at]
        own = value[:, members]
        rank = _rank(own)
        own[(rank < quotas.least[:, at, None]) & (own > -np.inf)] = np.inf
        own[rank >= quotas.most[:, at, None]] = -np.inf
        value[:, members] = own
    return value


def _programme(
    limits: Limits, values: Floats, rows: Ints, whole: bool
) -> tuple[Ints, Bools] | None:
    """The best choice for `rows` and which rows came out whole, or None if there is none.

    Prices do not enter the constraints, so there is one variable for each product and promotion.
    """
    count, products = len(rows), values.shape[1]
    by_mix = values[rows].reshape(count, products, limits.mixes, -1)
    option = by_mix.argmax(axis=3) + np.arange(limits.mixes) * by_mix.shape[3]
    value = by_mix.max(axis=3)
    usable = value > -np.inf
    value = np.where(usable, value, 0)
    # Solver tolerances are absolute, and locations differ in size.
    scale = np.abs(value).max(axis=(1, 2), keepdims=True)
    result = milp(
        -(value / np.where(scale > 0, scale, 1)).ravel(),
        constraints=_constraints(limits, rows, option),
        integrality=np.full(value.size, int(whole)),
        bounds=Bounds(0, usable.ravel().astype(float)),
        options={"mip_rel_gap": 1e-7, "node_limit": MOST_NODES},
    )
    if result.status == INFEASIBLE:
        return None
    if result.x is None:
        raise RuntimeError(f"The shelf solver stopped without an answer: {result.message}")
    share = result.x.reshape(value.shape)
    picked = np.take_along_axis(option, share.argmax(axis=2)[..., None], axis=2)[..., 0]
    settled = (np.abs(share - np.round(share)) < 1e-6).all(axis=(1, 2))
    return np.where(share.max(axis=2) > 0.5, picked, OFF), settled


def _constraints(limits: Limits, rows: Ints, option: Ints) -> list[LinearConstraint]:
    count, products, mixes = option.shape
    offered = sparse.kron(sparse.eye_array(count * products), np.ones((1, mixes)), format="csr")
    quotas = limits.quotas
    counted = sparse.block_diag([sparse.coo_array(sets) for sets in quotas.members[rows]]) @ offered
    constraints = [
        LinearConstraint(offered, limits.required[rows].ravel().astype(float), 1),
        LinearConstraint(counted, quotas.least[rows].ravel(), quotas.most[rows].ravel()),
    ]
    if limits.rules.promotion_budget is not None:
        spend = np.take_along_axis(limits.spend[rows], option, axis=2).reshape(count, 1, -1)
        constraints.append(LinearConstraint(sparse.block_diag(spend), ub=limits.budget))
    return constraints
