"""Keeping the names that a user gave to raw loadings: across refits, and on the factors."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.factors.factor import STABLE_CONGRUENCE
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.factors.wording import name_keys

_COLUMN = ["kind", "group", "label", "term"]


def carried_names(names: tuple[str, ...], before: LoadingSet, after: LoadingSet) -> tuple[str, ...]:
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


def inherited_names(
    names: tuple[str, ...], raw: LoadingSet, factors: Factors, layout: ThetaLayout
) -> dict[str, str]:
    """Return the `names` of `raw` factors that hold over half of a taste, under its key."""
    named = {at: name for at, name in enumerate(names[: raw.count]) if name}
    inherited = {}
    for factor in factors.found:
        own = factor.loadings.products
        weighted = own * factor.panel.product_shares
        for at in named:
            part = np.outer(raw.action_side[:, at], raw.context_side[:, at])
            if 2 * weighted @ layout.product_loadings(factor, part) > weighted @ own:
                inherited[name_keys(factor)[0]] = named.pop(at)
                break
    return inherited


def _congruence(before: pd.DataFrame, after: pd.DataFrame) -> Floats:
    """Absolute cosines, shape (factors before, factors after), pairing columns by their labels."""
    old, new = (
        table.pivot_table("loading", _COLUMN, "factor", aggfunc="sum") for table in (before, after)
    )
    old, new = old.align(new, axis=0, fill_value=0.0)
    lengths = np.outer(np.linalg.norm(old, axis=0), np.linalg.norm(new, axis=0))
    return np.abs(old.to_numpy().T @ new.to_numpy()) / np.where(lengths > 0, lengths, 1.0)
