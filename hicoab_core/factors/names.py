"""Keeping the user's names on the same factors: across refits, and from loadings to tastes."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.evidence.fit import Fit
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.loadings import STABLE_CONGRUENCE, LoadingSet
from hicoab_core.factors.tables import plain_actions, theta_contexts
from hicoab_core.factors.wording import name_keys
from hicoab_core.features.contexts import learning_cells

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
    names: tuple[str, ...], factors: Factors, fit: Fit, loadings: LoadingSet
) -> dict[str, str]:
    """A name given to a factor of Θ also names the taste that the factor holds."""
    held = counterparts(factors, fit, loadings)
    return {name_keys(held[at])[0]: name for at, name in enumerate(names) if name and at in held}


def counterparts(factors: Factors, fit: Fit, loadings: LoadingSet) -> dict[int, Factor]:
    """For each factor of Θ, the largest taste of which it carries half the contrast or more."""
    if fit.method != "lines" or not factors.found:
        return {}
    history = factors.history
    cells = learning_cells(np.arange(history.period_count), len(history.locations))
    contexts = theta_contexts(fit, fit.model.context_encoder.encode(history, *cells))
    by_cell = contexts @ loadings.context_side
    by_product = plain_actions(fit, history) @ loadings.action_side
    held: dict[int, Factor] = {}
    for factor in factors.found:
        lead, row = factor.leanings[0], factor.panel.row_of[cells]
        at, against = (np.append(end.rows, False)[row] for end in (lead.at, lead.against))
        if loadings.count and at.any() and against.any() and min(lead.multiple, lead.contrast) > 0:
            parts = by_cell[at].mean(axis=0) - by_cell[against].mean(axis=0)
            parts *= by_product[lead.members].mean(axis=0) - by_product[~lead.members].mean(axis=0)
            parts /= np.log(lead.multiple / lead.contrast)
            if parts.max() >= 0.5:
                held.setdefault(int(parts.argmax()), factor)
    return held


def _congruence(before: pd.DataFrame, after: pd.DataFrame) -> Floats:
    """Absolute cosines, shape (factors before, factors after), pairing columns by their labels."""
    old, new = (
        table.pivot_table("loading", _COLUMN, "factor", aggfunc="sum") for table in (before, after)
    )
    old, new = old.align(new, axis=0, fill_value=0.0)
    lengths = np.outer(np.linalg.norm(old, axis=0), np.linalg.norm(new, axis=0))
    return np.abs(old.to_numpy().T @ new.to_numpy()) / np.where(lengths > 0, lengths, 1.0)
