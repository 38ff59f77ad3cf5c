"""Keeping the user's names for factors when more sales shift and reorder them."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.study.factors.loadings import STABLE_CONGRUENCE, FactorSet

_COLUMN = ["kind", "group", "label", "term"]


def carried_names(names: tuple[str, ...], before: FactorSet, after: FactorSet) -> tuple[str, ...]:
    """Each name goes to the new factor that matches its own on both sides, if one does."""
    carried = [""] * after.count
    if before.count and after.count:
        agreement = np.minimum(
            _congruence(before.actions, after.actions), _congruence(before.contexts, after.contexts)
        )
        for name, row in zip(names, agreement, strict=False):
            if name and row.max() >= STABLE_CONGRUENCE:
                carried[int(row.argmax())] = name
    return tuple(carried)


def _congruence(before: pd.DataFrame, after: pd.DataFrame) -> Floats:
    """Absolute cosines, shape (factors before, factors after), pairing columns by their labels."""
    old, new = (
        table.pivot_table("loading", _COLUMN, "factor", aggfunc="sum") for table in (before, after)
    )
    old, new = old.align(new, axis=0, fill_value=0.0)
    lengths = np.outer(np.linalg.norm(old, axis=0), np.linalg.norm(new, axis=0))
    return np.abs(old.to_numpy().T @ new.to_numpy()) / np.where(lengths > 0, lengths, 1.0)
