"""Keeping the names that a user gave to raw loadings: across refits, and on the factors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.evidence.fit import Fit
from hicoab_core.factors.factor import STABLE_CONGRUENCE, Factor
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.factors.tables import plain_actions, theta_contexts
from hicoab_core.factors.wording import name_keys
from hicoab_core.features.contexts import learning_cells

_COLUMN = ["kind", "group", "label", "term"]


@dataclass(frozen=True, eq=False)
class NamedLoadings:
    """A factor of the raw loadings that the user named. `table` has the rows of both its sides."""

    name: str
    sentence: str
    steady: bool
    table: pd.DataFrame


@dataclass(frozen=True, eq=False)
class InheritedNames:
    """Names of raw loadings: `by_key` where they hold a factor on show, and otherwise `apart`."""

    by_key: dict[str, str]
    apart: list[NamedLoadings]

    def under(self, own: dict[str, str], factors: Factors) -> dict[str, str]:
        """Return the factors' `own` names, and these for the factors that have none."""
        keys = [name_keys(factor) for factor in factors.found]
        renamed = {key for each in keys if own.keys() & set(each) for key in each}
        return {key: name for key, name in self.by_key.items() if key not in renamed} | own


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
    names: tuple[str, ...], factors: Factors, fit: Fit, raw: LoadingSet
) -> InheritedNames:
    """Return where the `names` of the `raw` loadings go, so that none is lost."""
    held = counterparts(factors, fit, raw)
    by_key, apart = {}, []
    for at, name in enumerate(names[: raw.count]):
        if name and at in held:
            by_key[name_keys(held[at])[0]] = name
        elif name:
            sides = [side[side["factor"] == at] for side in (raw.actions, raw.contexts)]
            what, where = (side.iloc[side["loading"].abs().argmax()] for side in sides)
            subject = f"{what['label']} {what['term']}".strip()
            sentence = (
                f"Your name for factor {at + 1} of the raw loadings, which is led by “{subject}” "
                f"and “{where['label']}”. It is not measured in money."
            )
            apart.append(NamedLoadings(name, sentence, bool(raw.stable[at]), pd.concat(sides)))
    return InheritedNames(by_key, apart)


def counterparts(factors: Factors, fit: Fit, loadings: LoadingSet) -> dict[int, Factor]:
    """Return, for each raw factor, the largest taste of which it carries half the contrast."""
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
