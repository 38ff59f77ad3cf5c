"""Products of the line design with coefficients, without ever forming the design."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand import priors
from hicoab_core.errors import InputError

LARGEST_TABLE = 120_000_000
TABLE_BLOCK = 1_500_000


def per_product(traits: Floats, coefficients: Floats) -> Floats:
    """Coefficients with a row for each trait and known product, as a row for each product."""
    shared = traits.shape[1]
    result = np.tensordot(traits, coefficients[:shared], axes=1)
    own = coefficients[shared : shared + len(traits)]
    result[: len(own)] += own
    return result


class LineDesign:
    """Lines as (terms ⊗ product) actions in repeating contexts.

    Coefficients have shape (traits + products, terms, contexts). The `side` terms have one slope
    for each of those rows, whatever the context.
    """

    def __init__(
        self,
        terms: Floats,
        product: Ints,
        traits: Floats,
        contexts: Floats,
        context_row: Ints,
        side: Floats | None = None,
    ) -> None:
        self.terms, self.product, self.traits = terms, product, traits
        self.contexts, self.context_row = contexts, context_row
        self._width = len(traits) * terms.shape[1]
        if len(contexts) * self._width > LARGEST_TABLE:
            raise InputError(
                "There are too many products, periods and locations to fit together. "
                "Choose a longer period, one category, or fewer context columns."
            )
        self.side = np.zeros((len(terms), 0), np.float32) if side is None else side
        line, term = np.nonzero(self.side)
        starts = np.append(0, np.cumsum(np.bincount(line, minlength=len(terms)))).astype(np.int32)
        self._side_lookup = sparse.csr_array(
            (
                self.side[line, term],
                (product[line] * self.side.shape[1] + term).astype(np.int32),
                starts,
            ),
            shape=(len(terms), len(traits) * self.side.shape[1]),
        )
        self._blocks = list(self._cut_into_blocks())

    def _cut_into_blocks(self) -> Iterator[tuple[Floats, Ints | slice, sparse.csr_array]]:
        """A few contexts, their lines, and the lookup of those lines in the contexts' table.

        A table holds every product's coefficients in each context, and should fit in the cache.
        """
        step, count = max(TABLE_BLOCK // self._width, 1), self.terms.shape[1]
        block = self.context_row // step
        by_block = np.split(np.argsort(block, kind="stable"), np.cumsum(np.bincount(block))[:-1])
        for number, rows in enumerate(by_block):
            contexts = self.contexts[number * step :][:step].astype(np.float32)
            first = self.context_row[rows] % step * self._width + self.product[rows] * count
            lookup = sparse.csr_array(
                (
                    self.terms[rows].astype(np.float32).ravel(),
                    (first[:, None] + np.arange(count)).astype(np.int32).ravel(),
                    np.arange(0, (len(rows) + 1) * count, count, dtype=np.int32),
                ),
                shape=(len(rows), len(contexts) * self._width),
            )
            yield contexts, rows if len(by_block) > 1 else slice(None), lookup

    @cached_property
    def _by_product(self) -> list[tuple[Ints, Floats]]:
        """Each product's lines, and their terms as rows."""
        order = np.argsort(self.product, kind="stable")
        ends = np.cumsum(np.bincount(self.product, minlength=len(self.traits)))
        terms = np.hstack([self.terms, self.side])
        return [(rows, terms[rows].T.copy()) for rows in np.split(order, ends[:-1])]

    def moments_by_product(self, weights: Floats) -> Floats:
        """Shape (products, terms, terms): the weighted second moments of each product's terms."""
        return np.array([(terms * weights[rows]) @ terms.T for rows, terms in self._by_product])

    def utility(self, coefficients: Floats) -> Floats:
        by_product = per_product(self.traits, coefficients).reshape(self._width, -1)
        by_context = by_product.T.astype(np.float32)
        utility = np.empty(len(self.terms), dtype=np.float32)
        for contexts, rows, lookup in self._blocks:
            utility[rows] = lookup @ (contexts @ by_context).ravel()
        return utility

    def side_utility(self, slopes: Floats) -> Floats:
        return self._side_lookup @ per_product(self.traits, slopes).astype(np.float32).ravel()

    def side_gradient(self, excess: Floats) -> Floats:
        by_product = (excess @ self._side_lookup).reshape(len(self.traits), self.side.shape[1])
        return np.concatenate([self.traits.T @ by_product, by_product])

    def gradient(self, excess: Floats) -> Floats:
        by_context = np.zeros((self.contexts.shape[1], self._width))
        for contexts, rows, lookup in self._blocks:
            by_context += contexts.T @ (lookup.T @ excess[rows]).reshape(len(contexts), -1)
        by_product = by_context.T.reshape(len(self.traits), self.terms.shape[1], -1)
        return np.concatenate([np.tensordot(self.traits.T, by_product, axes=1), by_product])


class Scaling:
    """The units in which Θ is penalised.

    Each side is nearly whitened under the units sold. Noise is then about the same size in every
    direction, which suits one threshold for all singular values and makes the solver quick.
    """

    def __init__(self, design: LineDesign, units: Floats, identity: bool) -> None:
        share = units / units.sum(dtype=np.float64)
        product_share = sum_by(design.product, share, len(design.traits))
        context_share = sum_by(design.context_row, share, len(design.contexts))

        self.traits = np.eye(design.traits.shape[1])
        self.traits[1:, 1:] = _whitening(design.traits[:, 1:], product_share)
        self.traits[0, 1:] = -(product_share @ design.traits[:, 1:]) @ self.traits[1:, 1:]
        rarity = 1 / np.sqrt(product_share + 1 / len(product_share))
        self.identity = (priors.IDENTITY_WEIGHT * identity * rarity)[:, None, None]
        self.terms = np.eye(design.terms.shape[1])
        self.terms[1:, 1:] = priors.LEVER_WEIGHT * _whitening(design.terms[:, 1:], share)
        self.contexts = _whitening(design.contexts[:, 1:], context_share)

    def to_natural(self, scaled: Floats) -> Floats:
        return self._apply(scaled, self.traits, self.identity, self.terms, self.contexts.T)

    def from_natural(self, natural: Floats) -> Floats:
        identity = np.divide(
            1, self.identity, np.zeros_like(self.identity), where=self.identity > 0
        )
        traits, terms, contexts = map(np.linalg.pinv, (self.traits, self.terms, self.contexts.T))
        return self._apply(natural, traits, identity, terms, contexts)

    def gradient(self, natural: Floats) -> Floats:
        return self._apply(natural, self.traits.T, self.identity, self.terms.T, self.contexts)

    @staticmethod
    def _apply(
        values: Floats, traits: Floats, identity: Floats, terms: Floats, contexts: Floats
    ) -> Floats:
        rows, term_count, width = values.shape
        flat = values.reshape(rows * term_count, width) @ contexts
        values = terms @ flat.reshape(values.shape)
        shared = np.tensordot(traits, values[: len(traits)], axes=1)
        return np.concatenate([shared, identity * values[len(traits) :]])


def _whitening(columns: Floats, share: Floats) -> Floats:
    """W such that centred `columns @ W` are nearly uncorrelated with unit variance.

    A constant column gets zero, and a rare flag stays smaller than a common one.
    """
    centred = columns - share @ columns
    covariance = centred.T @ (centred * share[:, None])
    variance = np.diag(covariance)
    varies = variance > 1e-12
    floor = 0.1 / max(len(variance), 10)
    scale = np.where(varies, 1 / np.sqrt(variance + floor), 0.0)
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    return scale[:, None] * (vectors / np.sqrt(values + priors.WHITENING_RIDGE)) @ vectors.T
