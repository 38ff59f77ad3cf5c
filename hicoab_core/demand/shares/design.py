"""Products of the line design with coefficients, without ever forming the design."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from hicoab_core.arrays import Floats, Ints, batches, ratio, rows_of_each, sum_by
from hicoab_core.demand import priors
from hicoab_core.errors import InputError

LARGEST_TABLE = 400_000_000
TABLE_BLOCK = 1_500_000


def per_product(traits: Floats, coefficients: Floats) -> Floats:
    """Coefficients with a row for each trait and known product, as a row for each product."""
    shared = traits.shape[1]
    result = _mixed(traits, coefficients[:shared])
    own = coefficients[shared : shared + len(traits)]
    result[: len(own)] += own
    return result


class _Lookup:
    """A sparse matrix of lines' terms, each placed `first` along its row, and its transpose.

    Rows differ in length, so a list of coordinates multiplies faster than compressed rows.
    """

    def __init__(self, terms: Floats, first: Ints, width: int) -> None:
        entry = np.flatnonzero(terms != 0)
        line = (entry // max(terms.shape[1], 1)).astype(np.int32)
        column = (first - np.arange(len(terms)) * terms.shape[1]).take(line) + entry
        values = terms.ravel().take(entry).astype(np.float32, copy=False)
        self._matrix = sparse.coo_array(
            (values, (line, column.astype(np.int32))), shape=(len(terms), width)
        )
        self._transpose = self._matrix.T

    def by_line(self, table: Floats) -> Floats:
        return np.atleast_1d(self._matrix @ table.ravel())

    def by_entry(self, values: Floats) -> Floats:
        return np.atleast_1d(self._transpose @ values)


class LineDesign:
    """Lines as (terms ⊗ product) actions in repeating contexts.

    Coefficients have shape (traits + products, terms, contexts). The `side` terms have one slope
    for each of those rows, whatever the context. If `terms` had a `centre` taken off, the first
    must be the constant: the rest are then mostly zero once it is put back, and that is quicker.
    """

    def __init__(
        self,
        terms: Floats,
        product: Ints,
        traits: Floats,
        contexts: Floats,
        context_row: Ints,
        side: Floats | None = None,
        centre: Floats | None = None,
    ) -> None:
        self.terms, self.product, self.traits = terms, product, traits
        self.contexts, self.context_row = contexts, context_row
        self._width = len(traits) * terms.shape[1]
        if len(contexts) * self._width > LARGEST_TABLE:
            raise InputError(
                "There are too many products, periods and locations to fit together. "
                "Choose a longer period, one category, fewer context columns or a lower "
                "--max-products."
            )
        self.side = np.zeros((len(terms), 0), np.float32) if side is None else side
        self._centre = np.zeros(terms.shape[1]) if centre is None else centre
        count = self.side.shape[1]
        self._side_lookup = _Lookup(self.side, product * count, len(traits) * count)
        self._blocks = list(self._cut_into_blocks())

    def _cut_into_blocks(self) -> Iterator[tuple[Floats, Ints | slice, _Lookup]]:
        """A few contexts, their lines, and the lookup of those lines in the contexts' table.

        A table holds every product's coefficients in each context, and should fit in the cache.
        """
        step, count = max(TABLE_BLOCK // self._width, 1), self.terms.shape[1]
        by_block: Sequence[Ints | slice] = [slice(None)]
        if len(self.contexts) > step:
            by_block = rows_of_each(self.context_row // step)
        for number, rows in enumerate(by_block):
            contexts = self.contexts[number * step :][:step].astype(np.float32)
            first = self.context_row[rows] % step * self._width + self.product[rows] * count
            uncentred = self.terms[rows] + self._centre.astype(self.terms.dtype)
            yield contexts, rows, _Lookup(uncentred, first, len(contexts) * self._width)

    @cached_property
    def _by_product(self) -> list[Ints]:
        return rows_of_each(self.product, len(self.traits))

    def moments_by_product(self, weights: Floats) -> Floats:
        """Return the weighted second moments of each product's terms: (products, terms, terms)."""
        moments = []
        for rows in self._by_product:
            terms = np.hstack([self.terms.take(rows, 0), self.side.take(rows, 0)], dtype=float)
            moments.append((terms.T * weights.take(rows)) @ terms)
        return np.array(moments)

    def utility(self, coefficients: Floats) -> Floats:
        """Return each line's aᵀ·coefficients·x."""
        by_product = per_product(self.traits, coefficients)
        by_product[:, 0] -= self._centre @ by_product
        by_context = by_product.reshape(self._width, -1).astype(np.float32).T
        utility = np.empty(len(self.terms), dtype=np.float32)
        for contexts, rows, lookup in self._blocks:
            utility[rows] = lookup.by_line(contexts @ by_context)
        return utility

    def side_utility(self, slopes: Floats) -> Floats:
        return self._side_lookup.by_line(per_product(self.traits, slopes).astype(np.float32))

    def side_gradient(self, excess: Floats) -> Floats:
        by_product = self._side_lookup.by_entry(excess).reshape(len(self.traits), -1)
        return np.concatenate([self.traits.T @ by_product, by_product])

    def gradient(self, excess: Floats) -> Floats:
        """Return the gradient in the coefficients, given `excess`, the gradient in utility."""
        total = np.zeros((self._width, self.contexts.shape[1]), excess.dtype)
        for contexts, rows, lookup in self._blocks:
            total += lookup.by_entry(excess[rows]).reshape(len(contexts), -1).T @ contexts
        by_product = total.astype(float).reshape(len(self.traits), self.terms.shape[1], -1)
        by_product -= self._centre[:, None] * by_product[:, :1]
        return np.concatenate([_mixed(self.traits.T, by_product), by_product])


def _mixed(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows`, where each row may have any shape."""
    return (weights @ rows.reshape(len(rows), -1)).reshape(len(weights), *rows.shape[1:])


class Scaling:
    """The units in which Θ is penalised.

    Each side is nearly whitened under the units sold. Noise is then about the same size in every
    direction, which suits one threshold for all singular values and makes the solver quick.
    """

    def __init__(self, design: LineDesign, units: Floats, identity: bool) -> None:
        share = units.astype(float) / units.sum(dtype=float)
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
        identity = ratio(np.ones_like(self.identity), self.identity)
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
        values[: len(traits)] = _mixed(traits, values[: len(traits)])
        values[len(traits) :] *= identity
        return values


def _whitening(columns: Floats, share: Floats) -> Floats:
    """W such that centred `columns @ W` are nearly uncorrelated with unit variance.

    A constant column gets zero, and a rare flag stays smaller than a common one.
    """
    mean, covariance = share @ columns, np.zeros((columns.shape[1],) * 2)
    for rows in batches(len(columns)):
        centred = columns[rows] - mean
        covariance += (centred.T * share[rows]) @ centred
    variance = np.diag(covariance)
    varies = variance > 1e-12
    floor = 0.1 / max(len(variance), 10)
    scale = np.where(varies, 1 / np.sqrt(variance + floor), 0.0)
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    return scale[:, None] * (vectors / np.sqrt(values + priors.WHITENING_RIDGE)) @ vectors.T
