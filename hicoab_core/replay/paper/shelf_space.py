"""Real shelves as an action space for the paper's method."""

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.paper.encoding.actions import ActionEncoder
from hicoab_core.planning.limits import OFF, Limits
from hicoab_core.planning.selection import select
from hicoab_core.replay.paper.shelf_search import Score, climb, seat
from hicoab_core.sales.shelves import Shelves

# Leaving the range of actions seen costs this many times the most that doing so could gain.
STRAYING_COST = 1e3


class ShelfSpace:
    """The encodings of distinct catalogue products at permitted prices, for one shelf's `limits`.

    An action cannot always be decoded, so `shelves` gives the one behind the last that was
    returned. Searches start from that shelf, which at first is `earlier`'s or the current one.
    Aggregates are kept within the lowest and highest actions `seen`, as far as the rules let them:
    a share of a tiny shelf can take any value, and its square would promise any reward.
    """

    def __init__(
        self,
        encoder: ActionEncoder,
        catalogue: Floats,
        limits: Limits,
        seen: tuple[Floats, Floats],
        earlier: "ShelfSpace | None" = None,
    ) -> None:
        self._encoder, self._limits, self._seen = encoder, limits, seen
        self._catalogue, self._block = catalogue, np.zeros(0, dtype=int)
        self.choice: Ints = limits.unchanged()[0] if earlier is None else earlier.choice
        known = np.zeros_like(limits.valid[0]) if earlier is None else earlier._shared_with(limits)
        product, option = np.nonzero(limits.valid[0] & ~known)
        parts = encoder.parts(
            catalogue, product, limits.price[0, product, option], limits.levers[0, product, option]
        )
        self._parts = np.zeros((*known.shape, parts.shape[1]))
        if earlier is not None and known.any():
            np.copyto(self._parts, earlier._parts, where=known[..., None])
        self._parts[product, option] = parts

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

    def including(self, action: Floats) -> "ShelfSpace":
        return self

    def _shared_with(self, limits: Limits) -> Bools:
        """(J, O) The options that are on the same terms here, and so are encoded already."""
        own = self._limits
        if own.levers.shape != limits.levers.shape:
            return np.zeros_like(limits.valid[0])
        same = (own.price == limits.price) & (own.levers == limits.levers).all(axis=3)
        return (same & own.valid & limits.valid)[0]

    def _by_block(self, parts: Floats, weights: Floats) -> Floats:
        """(J, O, blocks open to a product) Each option's product with a block's weights."""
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
