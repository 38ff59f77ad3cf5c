"""Names for the array types used throughout, and ways to group rows."""

import math
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


BATCH = 32_768


def batches(count: int) -> list[slice]:
    """Runs of rows short enough for their workings to stay in the cache."""
    return [slice(start, start + BATCH) for start in range(0, count, BATCH)]


def sum_by(key: Ints, values: Floats | Bools, count: int = 0) -> Floats:
    """The total of `values` for each key from 0, with at least `count` totals."""
    # NumPy's stubs say that a weighted count holds integers.
    return cast(Floats, np.bincount(key, values, count))


def sum_on_grid(keys: tuple[Ints, ...], values: Floats | Bools | None, shape: tuple) -> Floats:
    """Total `values`, or with None count rows, on a grid. `keys` has their places on each axis."""
    totals = np.bincount(np.ravel_multi_index(keys, shape), values, math.prod(shape))
    return cast(Floats, totals.reshape(shape))


def ratio(top: Floats | Ints, bottom: Floats | Ints, otherwise: float = 0.0) -> Floats:
    """Divide wherever `bottom` is above zero."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def deviations(key: Ints, values: Floats) -> Floats:
    """Return `values` less the mean of those with the same key."""
    return values - (sum_by(key, values) / np.maximum(np.bincount(key), 1))[key]


def numbered(values: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, for whole numbers in a short range, without sorting."""
    offsets = values - (least := values.min(initial=0))
    seen = np.bincount(offsets) > 0
    return np.flatnonzero(seen) + least, (np.cumsum(seen) - 1).take(offsets)


def order_by(*keys: Ints) -> Ints:
    """The stable order by the first key and then the next. None may be negative.

    NumPy sorts keys of 16 bits or fewer in linear time, so each is made as narrow as it can be.
    """
    return np.lexsort([key.astype(np.min_scalar_type(key.max(initial=0))) for key in keys[::-1]])


def rows_of_each(key: Ints, count: int = 0) -> list[Ints]:
    """For each key from 0, the positions that hold it. There are at least `count` lists."""
    ends = np.cumsum(np.bincount(key, minlength=count))
    return np.split(order_by(key).astype(np.int32), ends[:-1])


def row_keys(table: Any) -> Floats:
    """One number for each row, equal for equal rows. It is far quicker to sort than they are."""
    weights = np.random.default_rng(0).normal(size=table.shape[1])
    # BLAS may round equal rows differently. Neither einsum nor a sparse product uses it.
    return (
        np.einsum("rc,c->r", table, weights) if isinstance(table, np.ndarray) else table @ weights
    )


def linked_groups(first: Ints, second: Ints, count: int) -> Ints:
    """Number `count` things so that each of `first` shares a number with its `second`."""
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return sparse.csgraph.connected_components(links, directed=False)[1]
