"""The raw loadings of a fitted Θ̂: its singular vectors in coefficients, rotated or not."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from hicoab_core.arrays import Bools, Floats
from hicoab_core.evidence.fit import Fit
from hicoab_core.factors.factor import STABLE_CONGRUENCE
from hicoab_core.factors.spec import FactorSpec, Side
from hicoab_core.features.columns import Column
from hicoab_core.lowrank.varimax import Factorisation, rotated_factors

LIKELY = (5, 95)
_TIMES = ("year", "month", "season", "weekday", "holiday", "event")
_SIDES = {"product": "product", "location": "location"} | dict.fromkeys(_TIMES, "time")


@dataclass(frozen=True, eq=False)
class LoadingSet:
    """Factors, strongest first.

    Attributes
    ----------
    shares
        Each factor's part of the squared size of Θ, counting the factors that are not shown.
    stability
        The median congruence with the matching factor of each bootstrap refit, on whichever side
        agrees less. NaN where there are no refits.
    actions, contexts
        The columns `factor`, `kind`, `group`, `label`, `term`, `name`, `side`, `loading`, and its
        5th and 95th percentiles over the refits, `low` and `high`. Slots are pooled.
    action_side, context_side
        Shapes (d_a, count) and (d_x, count), unpooled. Their product is these factors' part of Θ.
    """

    shares: Floats
    stability: Floats
    actions: pd.DataFrame
    contexts: pd.DataFrame
    action_side: Floats
    context_side: Floats

    @property
    def count(self) -> int:
        return len(self.shares)

    @property
    def stable(self) -> Bools:
        return self.stability >= STABLE_CONGRUENCE

    def sides(self, index: int) -> list[pd.DataFrame]:
        """Return one factor's rows of `actions` and of `contexts`."""
        return [side[side["factor"] == index] for side in (self.actions, self.contexts)]

    def led_by(self, index: int) -> str:
        """Return a name from a factor's largest loadings, such as "Flavour: Beef by month"."""
        what, where = (side.iloc[side["loading"].abs().argmax()] for side in self.sides(index))
        by = "everywhere" if where["kind"] == "constant" else f"by {where['group'].lower()}"
        return f"{what['name']} {by}"

    def table(self) -> pd.DataFrame:
        """Return every loading of both sides with headings, for download."""
        rows = pd.concat([self.actions, self.contexts], ignore_index=True)
        rows = rows.assign(steady=self.stable[rows["factor"]], factor=rows["factor"] + 1)
        columns = ["factor", "steady", "group", "label", "term", "loading", "low", "high"]
        return rows[columns].rename(columns=str.capitalize)


@dataclass(frozen=True, eq=False)
class Loadings:
    """`rank` is that of Θ, and may exceed the number of factors described."""

    raw: LoadingSet
    varimax: LoadingSet
    rank: int


def describe_loadings(fit: Fit, spec: FactorSpec) -> Loadings:
    return Loadings(_factor_set(fit, None, spec), _factor_set(fit, spec.side, spec), fit.rank)


def _factor_set(fit: Fit, side: Side | None, spec: FactorSpec) -> LoadingSet:
    count = min(spec.count, fit.rank)
    found = _upright(rotated_factors(fit.theta, side, spec.kaiser, count), fit.context_columns)
    matched = [
        _matched(found, rotated_factors(draw, side, spec.kaiser, count)) for draw in fit.theta_draws
    ]
    stability = np.full(count, np.nan)
    if matched:
        agreement = [
            np.minimum((found.actions * actions).sum(0), (found.contexts * contexts).sum(0))
            for actions, contexts in matched
        ]
        stability = np.clip(np.median(agreement, axis=0), 0.0, 1.0)
    return LoadingSet(
        shares=found.strengths**2 / np.sum(fit.theta**2),
        stability=stability,
        actions=_loadings(fit.action_columns, found.actions, [pair[0] for pair in matched]),
        contexts=_loadings(fit.context_columns, found.contexts, [pair[1] for pair in matched]),
        action_side=found.actions * found.strengths,
        context_side=found.contexts,
    )


def _upright(found: Factorisation, contexts: tuple[Column, ...]) -> Factorisation:
    """A factor that holds everywhere has its sign on the action side: price loads below 0."""
    largest = np.abs(found.contexts).argmax(axis=0)
    everywhere = np.array([contexts[at].kind == "constant" for at in largest], dtype=bool)
    signs = np.where(everywhere & (found.contexts[largest, np.arange(len(largest))] < 0), -1, 1)
    return replace(found, actions=found.actions * signs, contexts=found.contexts * signs)


def _matched(found: Factorisation, draw: Factorisation) -> tuple[Floats, Floats]:
    """A refit's loadings in the order and signs of `found`; zero for a factor that it lacks."""
    on_actions, on_contexts = found.actions.T @ draw.actions, found.contexts.T @ draw.contexts
    ours, theirs = linear_sum_assignment(on_actions * on_contexts, maximize=True)
    signs = np.where((on_actions + on_contexts)[ours, theirs] < 0, -1.0, 1.0)
    actions, contexts = np.zeros_like(found.actions), np.zeros_like(found.contexts)
    actions[:, ours] = draw.actions[:, theirs] * signs
    contexts[:, ours] = draw.contexts[:, theirs] * signs
    return actions, contexts


def _loadings(columns: tuple[Column, ...], loadings: Floats, draws: list[Floats]) -> pd.DataFrame:
    """One side's table for `LoadingSet`, with each column summed over its slots."""
    # Only slots are merged: two products or locations may happen to share a label.
    keys = [(replace(c, slot=None), at if c.slot is None else None) for at, c in enumerate(columns)]
    place = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    summing = sparse.eye_array(len(place), format="csc")[:, [place[key] for key in keys]]
    # Dividing by the root of the slot count keeps a pooled loading on the scale of a single one.
    pooling = summing / np.sqrt(summing.sum(axis=1))[:, None]
    values = pooling @ loadings
    low, high = np.full((2, *values.shape), np.nan)
    if draws and values.size:
        low, high = np.percentile([pooling @ draw for draw in draws], LIKELY, axis=0)
    worded = [column.worded() for column, _ in place]
    names = "kind", "group", "label", "term", "name"
    table = pd.DataFrame({name: [getattr(column, name) for column in worded] for name in names})
    table["side"] = [_SIDES.get(kind, "attribute") for kind in table["kind"]]
    table = pd.DataFrame({"factor": range(values.shape[1])}).merge(table, how="cross")
    return table.assign(loading=values.T.ravel(), low=low.T.ravel(), high=high.T.ravel())
