"""The varimax-rotated singular vectors of a table of Θ̂, in a metric weighted by money."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.factors.factor import STABLE_CONGRUENCE, FactorLoadings, Rotation
from hicoab_core.factors.panels import SharePanel, centred, correlation
from hicoab_core.factors.spec import Side
from hicoab_core.lowrank.varimax import climb_varimax, varimax

# Beyond this many singular pairs, real files hold only the quirks of single stores.
MOST_PAIRS = 5
# A singular pair that moves the average product's share by less than this is not looked at.
_LEAST_SINGULAR_VALUE = 0.005
# Congruences this close cannot be told apart with a dozen refits.
_AS_STEADY = 0.02
_SIDES: tuple[Side, Side] = ("actions", "contexts")


@dataclass(frozen=True, eq=False)
class _WeightedSvd:
    """The SVD of a table whose products and levels were scaled by `roots`."""

    roots: dict[Side, Floats]
    vectors: dict[Side, Floats]
    values: Floats

    @classmethod
    def of(
        cls, table: Floats, by_product: Floats, by_level: Floats, responses: bool
    ) -> "_WeightedSvd":
        """A taste is relative to other products. A response that they all share is kept."""
        products, levels = (np.sqrt(each / each.sum()) for each in (by_product, by_level))
        table = centred(table, None if responses else by_product, by_level)
        scaled = table * np.outer(products, levels)
        left, values, right = np.linalg.svd(scaled, full_matrices=False)
        roots: dict[Side, Floats] = {"actions": products, "contexts": levels}
        return cls(roots, {"actions": left, "contexts": right.T}, values)

    def turned(self, pairs: slice, side: Side, rotation: Floats) -> dict[Side, Floats]:
        """Return both sides' unscaled loadings. The other side takes the singular values."""
        loadings: dict[Side, Floats] = {}
        for each, root in self.roots.items():
            vectors = self.vectors[each][:, pairs] * (1 if each == side else self.values[pairs])
            loadings[each] = vectors @ rotation / np.where(root > 0, root, np.inf)[:, None]
        return loadings


def rotated_loadings(
    panel: SharePanel, table: Floats, refits: Sequence[Floats], responses: bool = False
) -> list[FactorLoadings]:
    """Return the leading factors of a table of products by the levels of `panel`.

    Singular pairs are taken in blocks. Each block has the size, and is rotated on the side, that
    makes its weakest factor come back best in `refits`, which are the same table from bootstrap
    refits of Θ. A refit's products and locations are reweighted at random too, so that a quirk of
    one store does not count as steady. The list ends with the first block that is unsteady.
    Of a table of `responses`, only the leading pair is taken.
    """
    whole = _WeightedSvd.of(table, panel.product_shares, panel.level_shares, responses)
    rng, resampled = np.random.default_rng(0), []
    for refit in refits:
        by_product = panel.product_shares * rng.exponential(size=len(table))
        by_level = rng.exponential(size=panel.level_count) if panel.axis == "place" else 1.0
        resampled.append(
            _WeightedSvd.of(refit, by_product, by_level * panel.level_shares, responses)
        )
    usable = min(1 if responses else MOST_PAIRS, int(np.sum(whole.values > _LEAST_SINGULAR_VALUE)))
    found: list[FactorLoadings] = []
    while len(found) < usable and _weakest(found) >= STABLE_CONGRUENCE:
        blocks = [
            _rotated_block(whole, resampled, slice(len(found), end), side)
            for end in range(len(found) + 1, usable + 1)
            for side in (_SIDES if end > len(found) + 1 else _SIDES[:1])
        ]
        steadiest = max(map(_weakest, blocks))
        steady = [block for block in blocks if _weakest(block) >= steadiest - _AS_STEADY]
        found += max(steady, key=lambda block: (len(block), _weakest(block)))
    return found


def _weakest(block: list[FactorLoadings]) -> float:
    return min((each.rotation.congruence for each in block if each.rotation), default=1.0)


def _rotated_block(
    whole: _WeightedSvd, resampled: list[_WeightedSvd], pairs: slice, side: Side
) -> list[FactorLoadings]:
    """Return some singular `pairs` rotated together by varimax on one `side`, largest first."""
    own = whole.turned(pairs, side, varimax(whole.vectors[side][:, pairs])[1])
    count, agreement = own[side].shape[1], []
    shares = {each: root**2 for each, root in whole.roots.items()}
    for refit in resampled:
        vectors = refit.vectors[side][:, pairs]
        # The climb starts from the rotation that best matches the fit's own factors (Procrustes).
        left, _, right = np.linalg.svd(vectors.T @ (own[side] * refit.roots[side][:, None]))
        theirs = refit.turned(pairs, side, climb_varimax(vectors, left @ right))
        agreement.append(np.min([correlation(own[s], theirs[s], shares[s]) for s in own], 0))
    congruence = np.median(agreement, axis=0) if agreement else np.zeros(count)
    spread = np.sqrt(shares["contexts"] @ own["contexts"] ** 2)
    products, levels = own["actions"] * spread, own["contexts"] / spread
    parts = shares["actions"] @ products**2 / np.sum(whole.values**2)
    rotations = [Rotation(count, side, *each) for each in zip(parts, congruence, strict=True)]
    return [FactorLoadings(products[:, k], levels[:, k], rotations[k]) for k in np.argsort(-parts)]
