"""How many products of each set a shelf may hold: by the rules, and by what history has shown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from hicoab_core.arrays import Bools, Ints
from hicoab_core.planning.clauses import Quota
from hicoab_core.planning.rulebook import Rulebook

# How small a plan may make a shelf, against the smallest on record there. History says nothing of
# a far smaller one, so a model's promise for it is a guess.
SHRINKAGE = 0.9
# How large it may make a category, against its largest. Its space, such as a freezer, is limited.
GROWTH = 1.1


@dataclass(frozen=True, eq=False)
class Quotas:
    """Each row offers from `least` to `most` (R, Q) of each set of `members` (R, Q, J).

    A row is a shelf to decide. In a plan's quotas the first set holds every product, so it bounds
    the size of the shelf, and the last `categories` sets have no product in common.
    """

    members: Bools
    least: Ints
    most: Ints
    categories: int = 0

    @classmethod
    def of(cls, rulebook: Rulebook, quotas: Sequence[Quota]) -> "Quotas":
        """Return the quotas with a row for each location, or one row if all share a shelf."""
        trading, products = rulebook.shop.trading, len(rulebook.shop.pooled)
        sets = np.broadcast_arrays(*(np.atleast_2d(quota.members) for quota in quotas))
        members = np.broadcast_to(np.stack(sets, axis=1), (len(trading), len(quotas), products))
        least = np.stack([quota.least * trading for quota in quotas], axis=1)
        most = np.stack([quota.most * trading for quota in quotas], axis=1)
        if not rulebook.rules.one_shelf:
            return cls(members, least, most)
        # Each set is kept once, with its tightest bounds. Sorting complements puts the whole first.
        others, which = np.unique(
            ~members[trading].reshape(-1, products), axis=0, return_inverse=True
        )
        shared_least, shared_most = np.zeros(len(others), np.int64), np.full(len(others), products)
        np.maximum.at(shared_least, which.ravel(), least[trading].ravel())
        np.minimum.at(shared_most, which.ravel(), most[trading].ravel())
        return cls(~others[None], shared_least[None], shared_most[None])

    def counts(self, offered: Bools) -> Ints:
        """Return how many of each set are among the `offered` (R, J), shape (rows, quotas)."""
        if self._same_sets:
            return (offered.astype(np.float32) @ self.members[0].T).astype(np.int64)
        return (self.members & offered[:, None]).sum(axis=2)

    def with_categories(self, guard: "Quotas") -> "Quotas":
        """Return these quotas followed by those of `guard`, whose sets must not overlap."""
        rows = slice(1 if self._same_sets else None)
        members = np.concatenate([self.members[rows], guard.members[rows]], axis=1)
        least, most = np.hstack([self.least, guard.least]), np.hstack([self.most, guard.most])
        members = np.broadcast_to(members, (len(least), *members.shape[1:]))
        return Quotas(members, least, most, categories=guard.least.shape[1])

    @property
    def _same_sets(self) -> bool:
        """Whether `members` is one row broadcast to all, which saves much time and memory."""
        return self.members.strides[0] == 0

    def met_by(self, offered: Bools) -> Bools:
        """Return whether each row of `offered` meets every quota, shape (rows,)."""
        counts = self.counts(offered)
        return np.all((counts >= self.least) & (counts <= self.most), axis=1)


def shelf_quotas(rulebook: Rulebook, priced: Bools, required: Bools) -> Quotas:
    """Return the rules' quotas, with guards on the size of shelves and of categories.

    The guards give way to the rules. `priced` and `required` (R, J) mark the products that can
    be offered, and those that must be.
    """
    shop, rules = rulebook.shop, rulebook.rules
    slots, *others = (quota for clause in rulebook.clauses for quota in clause.quotas)
    everything, pooled = np.ones_like(shop.pooled), (shop.current.offered & shop.pooled).sum(axis=1)
    never_empty = np.where(pooled > 0, 0, 1)
    quotas = Quotas.of(rulebook, [Quota(everything, never_empty, slots.most), *others])

    floor = slots.most
    if shop.range_varied:
        floor = np.minimum(floor, np.ceil(SHRINKAGE * shop.smallest).astype(int) - pooled)
    if shop.stepwise and shop.sizes_guarded:
        # A few steps need not refill the slots that a limit on a category empties.
        offered = shop.current.offered
        floor = floor - sum(((offered & q.members).sum(axis=1) - q.most).clip(0) for q in others)
    floor = np.minimum(floor, priced.sum(axis=1))
    size = Quotas.of(rulebook, [Quota(everything, floor, len(everything))])
    shared_changes = rules.one_shelf and rules.max_changes is not None and shop.range_varied
    if not shop.sizes_guarded and (rules.category_limits or rules.swap_within or shared_changes):
        return quotas
    if shop.sizes_guarded and others:
        size = _given_way(size, quotas, shop.incumbent, priced, required)
    least = quotas.least.copy()
    least[:, 0] = np.maximum(least[:, 0], size.least[:, 0])
    quotas = replace(quotas, least=least)
    # A practical plan adds this guard after its repairs, so that the guard demands no move.
    if shop.stepwise or (guard := category_guard(rulebook, shop.incumbent)) is None:
        return quotas
    return quotas.with_categories(_given_way(guard, quotas, shop.incumbent, priced, required))


def category_guard(rulebook: Rulebook, offered: Bools) -> Quotas | None:
    """Return quotas that keep each category near its size on record, and that `offered` meets.

    A category may always gain a product, and lose one unless that is its last. The bounds follow
    any change in the number of slots. A category that the user has limited is left to that limit.
    """
    shop, rules, sizes = rulebook.shop, rulebook.rules, rulebook.shop.category_sizes
    if sizes is None or not (shop.sizes_guarded and shop.range_varied):
        return None
    limited = np.zeros_like(shop.pooled)
    for limit in rules.category_limits:
        if limit.attribute == sizes.attribute:
            limited |= shop.counted_by(limit).any(axis=0)
    scale = (shop.slots(rules) / np.maximum(shop.current.sizes, 1))[:, None]
    least = np.maximum(np.floor(SHRINKAGE * sizes.fewest), np.minimum(sizes.fewest, 1))
    most = np.floor(GROWTH * sizes.most) + 1
    now = offered.astype(np.float32) @ sizes.members.T
    least = np.floor(np.minimum(least, now) * np.minimum(scale, 1)).astype(np.int64)
    most = np.ceil(np.maximum(most, now) * np.maximum(scale, 1)).astype(np.int64)
    if rules.one_shelf:
        least, most = least[shop.trading].min(axis=0)[None], most[shop.trading].max(axis=0)[None]
    quotas = [
        Quota(members, least[:, at], most[:, at])
        for at, members in enumerate(sizes.members)
        if not (members & limited).any()
    ]
    return Quotas.of(rulebook, quotas) if quotas else None


def _given_way(guard: Quotas, firm: Quotas, today: Bools, priced: Bools, required: Bools) -> Quotas:
    """Return `guard`, loosened so that each row can meet both it and the `firm` quotas.

    An integer programme finds the fewest products by which a row must miss the guard. Every set
    is loosened by that many, so that the plan still chooses which of them gives way. No programme
    is needed where `today` (L, J) shows that both can be met.
    """
    least = np.minimum(guard.least, guard.counts(priced))
    guard = replace(guard, least=least, most=np.maximum(guard.most, guard.counts(required)))
    shown = today[: len(priced)] & priced | required
    rows = np.flatnonzero(~(firm.met_by(shown) & guard.met_by(shown)))
    if not len(rows):
        return guard
    guards = guard.least.shape[1]
    # Each guard has a variable for the products that it is short of, and one for those too many.
    misses = np.kron(np.eye(firm.least.shape[1] + guards)[:, -guards:], [1, -1])
    blocks, lowest, highest, is_miss = [], [], [], []
    for row in rows:
        # Products that are in the same sets are interchangeable, so they share a variable.
        members = np.vstack([firm.members[row], guard.members[row]])
        codes = np.packbits(members, axis=0)
        _, first, kind = np.unique(codes, axis=1, return_index=True, return_inverse=True)
        blocks.append(sparse.csr_array(np.hstack([members[:, first], misses])))
        lowest += [np.bincount(kind.ravel(), required[row]), np.zeros(2 * guards)]
        highest += [np.bincount(kind.ravel(), priced[row]), np.full(2 * guards, np.inf)]
        is_miss += [False] * len(first) + [True] * 2 * guards
    within = LinearConstraint(
        sparse.block_diag(blocks, "csr"),
        np.hstack([firm.least, guard.least])[rows].ravel(),
        np.hstack([firm.most, guard.most])[rows].ravel(),
    )
    bounds = Bounds(np.concatenate(lowest), np.concatenate(highest))
    best = milp(np.array(is_miss, float), constraints=within, bounds=bounds, integrality=1).x
    if best is None:
        # The firm quotas conflict among themselves, and the guard must not take the blame.
        return replace(guard, least=0 * guard.least, most=0 * guard.most + priced.shape[1])
    short, over = np.round(best[is_miss]).astype(np.int64).reshape(-1, guards, 2).sum(axis=1).T
    least, most = guard.least.copy(), guard.most.copy()
    least[rows] -= short[:, None]
    most[rows] += over[:, None]
    return replace(guard, least=least, most=most)
