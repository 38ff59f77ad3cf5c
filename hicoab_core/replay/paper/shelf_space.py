"""Real shelves as an action space for the paper's method."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from hicoab_core.arrays import Floats, Ints
from hicoab_core.paper.bandit.spaces import ActionSpace
from hicoab_core.paper.encoding.actions import ActionEncoder
from hicoab_core.planning.limits import OFF, Limits
from hicoab_core.planning.optimiser import NOISE
from hicoab_core.planning.selection import select
from hicoab_core.sales.history import Shelves

# Leaving the range of actions seen costs this many times the most that doing so could gain.
STRAYING_COST = 1e3
Score = Callable[[Floats], Floats]
"""From rows of totals to a number for each."""

# A climb ends well before this on any real shelf; the limit only guarantees that it ends.
MOST_MOVES = 100
# Swaps are tried only for the products that the shelf would miss least.
DROPS_TRIED = 3


class ShelfSpace(ActionSpace):
    """The encodings of distinct catalogue products at permitted prices, for one shelf's `limits`.

    An action cannot always be decoded, so `shelves` gives the one behind the last that was
    returned. Searches start from that shelf, which at first is `start` or the current one.
    Aggregates are kept within the lowest and highest actions `seen`, as far as the rules let them:
    a share of a tiny shelf can take any value, and its square would promise any reward.
    """

    def __init__(
        self,
        encoder: ActionEncoder,
        catalogue: Floats,
        limits: Limits,
        seen: tuple[Floats, Floats],
        start: Ints | None = None,
    ) -> None:
        self._encoder, self._limits, self._seen = encoder, limits, seen
        self._catalogue, self._block = catalogue, np.zeros(0, dtype=int)
        self.choice: Ints = limits.unchanged()[0] if start is None else start
        valid, product = limits.valid[0], np.nonzero(limits.valid[0])[0]
        parts = encoder.parts(catalogue, product, limits.price[0][valid], limits.levers[0][valid])
        self._parts = np.zeros((*valid.shape, parts.shape[1]))
        self._parts[valid] = parts

    @property
    def shelves(self) -> Shelves:
        return self._limits.checked_shelves(self.choice[None])

    def on_run_terms(self) -> Floats:
        """The last action's range and seating, at the prices and promotions that were run."""
        offered, run = np.flatnonzero(self.choice != OFF), self._limits.shop.current
        terms = run.price[0, offered], self._limits.levers[0, offered, 0]
        return self._encoded(self._encoder.parts(self._catalogue, offered, *terms))

    def best(self, weights: Floats) -> Floats:
        if self._encoder.spec.encoding == "aggregates":
            return self._climbed(lambda actions: actions @ weights, np.abs(weights).sum())
        return self._selected(self._by_block(self._parts, weights[:-1] / self._encoder.scale))

    def nearest(self, action: Floats) -> Floats:
        encoder = self._encoder
        if encoder.spec.encoding in ("pooled", "aggregates"):
            return self._climbed(lambda actions: -np.linalg.norm(actions - action, axis=1), 1.0)
        # A block holds one part or none, so the squared distance adds up over the blocks.
        target = action[:-1] * encoder.scale + encoder.centre
        pull = self._by_block(self._parts, 2 * target / encoder.scale**2)
        return self._selected(pull - self._by_block(self._parts**2, 1 / encoder.scale**2))

    def sample(self, rng: np.random.Generator) -> Floats:
        self.choice = select(self._limits, rng.random(self._limits.valid.shape))[0]
        return self._action(np.cumsum(self.choice != OFF) - 1)

    def _by_block(self, parts: Floats, weights: Floats) -> Floats:
        """Return each option's product with a block's weights, (J, O, blocks open to a product)."""
        blocks = weights.reshape(self._encoder.block_count, -1)
        if self._encoder.spec.encoding == "products":
            return parts @ blocks[:, :, None]
        return (parts.reshape(-1, parts.shape[2]) @ blocks.T).reshape(*parts.shape[:2], -1)

    def _selected(self, values: Floats) -> Floats:
        if self._encoder.spec.encoding == "slots":
            self.choice, slot = seat(self._limits, values)
            return self._action(slot)
        self.choice = select(self._limits, values[None, :, :, 0])[0]
        return self._action()

    def _climbed(self, score: Score, slope: float) -> Floats:
        """Climb to the action of best `score`, which changes by at most `slope` for a unit."""
        limits = self._limits
        if not limits.admit(self.choice[None])[0]:
            likeness = (self.choice != OFF)[:, None] - 0.5 + np.zeros(limits.valid.shape)
            self.choice = select(limits, likeness)[0]

        def of_totals(totals: Floats) -> Floats:
            actions = self._encoder.finish(totals)
            if self._encoder.spec.encoding != "aggregates":
                return score(actions)
            strayed = np.abs(actions - np.clip(actions, *self._seen)).sum(axis=1)
            return score(actions) - STRAYING_COST * slope * strayed

        self.choice = climb(limits, self._parts, of_totals, self.choice)
        return self._action()

    def _action(self, slot: Ints | None = None) -> Floats:
        offered = np.flatnonzero(self.choice != OFF)
        block: Ints = np.zeros_like(offered)
        if self._encoder.spec.encoding == "products":
            block = offered
        elif self._encoder.spec.encoding == "slots" and slot is not None:
            block = slot[offered]
        self._block = block
        return self._encoded(self._parts[offered, self.choice[offered]])

    def _encoded(self, parts: Floats) -> Floats:
        totals = np.zeros((self._encoder.block_count, parts.shape[1]))
        np.add.at(totals, self._block, parts)
        return self._encoder.finish(totals.reshape(1, -1))[0]


def climb(limits: Limits, parts: Floats, score: Score, start: Ints) -> Ints:
    """Add, drop, reprice or swap one product at a time for as long as the score rises."""
    choice = start.copy()
    for _ in range(MOST_MOVES):
        held = np.where((choice != OFF)[:, None], parts[np.arange(len(choice)), choice], 0.0)
        total = held.sum(axis=0)
        best, reached = choice, float(score(total[None])[0])
        reached += NOISE * abs(reached)
        droppable = np.flatnonzero((choice != OFF) & ~limits.required[0])
        without = score(total - held[droppable])
        bases = [(choice, total, held)]
        for rank in np.argsort(-without, kind="stable")[:DROPS_TRIED]:
            smaller, rest = choice.copy(), held.copy()
            smaller[droppable[rank]], rest[droppable[rank]] = OFF, 0.0
            bases.append((smaller, rest.sum(axis=0), rest))
            if without[rank] > reached and limits.admit(smaller[None])[0]:
                best, reached = smaller, without[rank]
        for base, base_total, base_held in bases:
            product, option = np.nonzero(_permitted(limits, base))
            scores = score(base_total - base_held[product] + parts[product, option])
            if scores.max(initial=-np.inf) > reached:
                top = scores.argmax()
                best, reached = base.copy(), scores[top]
                best[product[top]] = option[top]
        if best is choice:
            break
        choice = best
    return choice


def seat(limits: Limits, values: Floats) -> tuple[Ints, Ints]:
    """Return the choice and each product's slot that give most `values` (J, O, slots).

    One assignment is exact under slots, must-stock and price rules. Where its answer breaks
    another rule, the range is chosen on each product's mean over the slots, and then seated.
    """
    values = values.copy()
    values[~limits.valid[0]] = -np.inf
    worth = values.max(axis=1)
    products, slots = worth.shape
    bonus = 4 * slots * np.abs(worth[np.isfinite(worth)]).max(initial=0.0) + 1
    most = min(int(limits.quotas.most[0, 0]), slots)
    least = min(max(int(limits.quotas.least[0, 0]), 0), most)
    # Blanks compete for slots: some must be seated, to cap the shelf, and the others may be.
    blanks = np.repeat([2 * bonus, 0.0], [slots - most, most - least])[:, None] + np.zeros(slots)
    bids = np.vstack([worth + bonus * limits.required[0, :, None], blanks])
    bidder, seats = linear_sum_assignment(np.maximum(bids, -bonus), maximize=True)
    chosen, seats = bidder[bidder < products], seats[bidder < products]
    choice = np.full(products, OFF)
    choice[chosen] = values[chosen, :, seats].argmax(axis=1)
    if not limits.admit(choice[None])[0]:
        choice = select(limits, np.nan_to_num(values.mean(axis=2), neginf=0.0)[None])[0]
        chosen = np.flatnonzero(choice != OFF)
        seats = linear_sum_assignment(values[chosen, choice[chosen]], maximize=True)[1]
    slot = np.zeros(products, dtype=int)
    slot[chosen] = seats
    return choice, slot


def _permitted(limits: Limits, choice: Ints) -> np.ndarray:
    """Return the options that would leave the shelf within its limits, shape (J, O)."""
    offered, quotas = choice != OFF, limits.quotas
    members = quotas.members[0]
    counts = (members & offered).sum(axis=1, keepdims=True) + (members & ~offered)
    within = (counts >= quotas.least[0, :, None]) & (counts <= quotas.most[0, :, None])
    spent = np.where(offered, limits.spend[0, np.arange(len(choice)), choice], 0.0)
    affordable = (spent.sum() - spent)[:, None] + limits.spend[0] <= limits.budget
    return limits.valid[0] & within.all(axis=0)[:, None] & affordable
