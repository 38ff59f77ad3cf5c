"""Columns that say nothing, say the same as another, or give the answer away."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.features.columns import Column
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import Offers, SalesHistory

# No real promotion or context follows sales this closely; counts of visits or baskets do.
LEAKING_CORRELATION = 0.9
LEAST_ROWS_TO_JUDGE = 20
MOST_NAMED = 4


def redundancy_warnings(side: str, columns: Sequence[Column], values: Floats) -> list[str]:
    """Warnings about columns that never change, or that repeat another.

    `side` is "action" or "context", and `values` has a column for each of `columns`.
    """
    columns = [column.worded() for column in columns]
    spread = values.std(axis=0)
    varies = spread > 1e-9 * np.maximum(np.abs(values).max(axis=0), 1)
    constant = [
        c.name for c, v in zip(columns, varies, strict=True) if not v and c.kind != "constant"
    ]
    # Columns that are equal once standardised have equal projections on any direction.
    probes = np.random.default_rng(0).normal(size=(2, len(values)))
    probes -= probes.mean(axis=1, keepdims=True)
    signatures = (probes @ values / np.where(varies, spread, 1)).round(6).T
    first: dict[tuple[float, ...], Column] = {}
    repeats = []
    for index in np.flatnonzero(varies).tolist():
        original = first.setdefault(tuple(signatures[index]), columns[index])
        if original is not columns[index]:
            repeats.append(f"“{columns[index].name}” repeats “{original.name}”")
    warnings = []
    if constant:
        named = listing([f"“{name}”" for name in constant], MOST_NAMED)
        warnings.append(f"Nothing can be learnt about {side} columns that never change: {named}.")
    if repeats:
        warnings.append(
            f"Some {side} columns always move together, so they will share the credit: "
            f"{listing(repeats, MOST_NAMED)}."
        )
    return warnings


def leak_warnings(
    history: SalesHistory, offers: Offers, levers: Sequence[str], contexts: ContextSpec
) -> list[str]:
    """A warning for each lever or unlagged context that tracks the same period's sales.

    `contexts` must be resolved.
    """
    warnings = []
    pair = offers.pairs(len(history.products))
    for name in levers:
        lever = offers.levers[:, list(history.levers).index(name)]
        if _tracks(lever, (offers.units, offers.revenue), pair):
            warnings.append(_leak(name, "Leave it out"))
    period, location, cell = offers.cells()
    totals = np.bincount(cell, offers.units), np.bincount(cell, offers.revenue)
    for name, lag in contexts.lags.items():
        if lag == 0 and pd.api.types.is_numeric_dtype(history.contexts[name]):
            values = history.contexts[name].reindex(pd.MultiIndex.from_arrays([period, location]))
            if _tracks(values.to_numpy(dtype=float), totals, location):
                warnings.append(_leak(name, "Read it from an earlier period, or leave it out"))
    return warnings


def _tracks(values: Floats, outcomes: tuple[np.ndarray, ...], group: Ints) -> bool:
    """Whether `values` rises and falls with an outcome within groups. A flag cannot count sales."""
    table = pd.DataFrame(np.column_stack([values, *outcomes])).dropna()
    if len(table) < LEAST_ROWS_TO_JUDGE or table[0].nunique() <= 2:
        return False
    moves = table - table.groupby(group[table.index]).transform("mean")
    return bool((moves.corr().iloc[0, 1:] > LEAKING_CORRELATION).any())


def _leak(name: str, cure: str) -> str:
    return (
        f"“{name}” rises and falls almost exactly with the same period's sales, so it looks like "
        f"a result of selling, and would make the fit look better than it is. {cure}."
    )
