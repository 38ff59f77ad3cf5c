"""What the factors add up to: the flavour table for a date, and tastes by place and time."""

from collections import Counter

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.evidence.fit import Fit
from hicoab_core.factors.loadings import pooled_slots
from hicoab_core.features.calendar_columns import MONTHS, WEEKDAYS
from hicoab_core.features.choices import require_known
from hicoab_core.features.columns import Column
from hicoab_core.features.contexts import ContextEncoder, learning_cells
from hicoab_core.features.fields import Field
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers

PRODUCT = "Product"
# Flags and counts are one column each, so they are read side by side under this name.
NUMERIC = "Flags and amounts"
_ON_OR_OFF = ("holiday", "event")
_LEAST_EFFECT, _ROUNDING = 0.005, 1e-9
_PLACES = ("location", "location attribute")


def attribute_groups(fit: Fit, history: SalesHistory) -> tuple[str, ...]:
    """The ways of grouping products that the tables accept."""
    sizes = Counter(_group(c, history) for c in pooled_slots(fit.action_columns)[0] if not c.term)
    groups = [group for group, size in sizes.items() if group and size > 1]
    return tuple(sorted(groups, key=lambda group: group in (NUMERIC, PRODUCT)))


def context_groups(fit: Fit) -> tuple[str, ...]:
    plain = [column for column in fit.context_columns if not column.term]
    sizes = Counter(column.group for column in plain)
    kinds = {column.group: column.kind for column in plain}
    return tuple(group for group in sizes if sizes[group] > 1 or kinds[group] in _ON_OR_OFF)


def flavour_table(
    fit: Fit, history: SalesHistory, offers: Offers, period: int, attribute: str
) -> pd.DataFrame:
    """Each value's revenue in a period, beside its loadings in that period's average context.

    `sales`, `linear` and `quadratic` are each divided by their largest size.
    """
    labels, members = _members(fit, history, attribute)
    sold = offers.take(offers.period == period)
    trading = np.unique(sold.location) if len(sold) else np.arange(len(history.locations))
    encoded = fit.model.context_encoder.encode(history, np.full(len(trading), period), trading)
    context = theta_contexts(fit, encoded).mean(axis=0)
    linear, quadratic = _effects(fit, history, attribute)
    # A mixed pack's revenue is split between its flavours, but a flag takes all of it.
    parts = 1 if attribute == NUMERIC else np.maximum(members.sum(axis=1, keepdims=True), 1)
    sales = np.bincount(sold.product, sold.revenue, len(members)) @ (members / parts)
    favour = _unless_faint(fit, linear @ context, 0.0)
    series = pd.DataFrame(
        {"sales": sales, "linear": favour, "quadratic": quadratic @ context}, labels
    )
    series = _without_pools(history, attribute, series)
    return (series / series.abs().max().replace(0, 1)).reset_index(names="label")


def taste_table(fit: Fit, history: SalesHistory, attribute: str, context: str) -> pd.DataFrame:
    """How much better than its own average each attribute value does in each context.

    For product lines that is a log multiple. For the paper's method it is reward in a period, for
    one more unit of the attribute on the shelf.
    """
    require_known("context", [context], context_groups(fit))
    levels, encoded = _level_contexts(fit.model.context_encoder, history, context)
    tastes = _effects(fit, history, attribute)[0] @ theta_contexts(fit, encoded).T
    labels = _members(fit, history, attribute)[0]
    logs = _unless_faint(fit, tastes - tastes.mean(axis=1, keepdims=True), np.abs(tastes).max())
    return _without_pools(history, attribute, pd.DataFrame(logs, index=labels, columns=levels))


def _unless_faint(fit: Fit, effects: Floats, level: float) -> Floats:
    """Zeros in place of effects that scaling would blow up from next to nothing."""
    least = _LEAST_EFFECT if fit.method == "lines" else _ROUNDING * level
    return effects if np.abs(effects).max() > least else np.zeros_like(effects)


def _without_pools(history: SalesHistory, attribute: str, table: pd.DataFrame) -> pd.DataFrame:
    """A pooled long tail is no product, and would dwarf those that are."""
    if attribute != PRODUCT:
        return table
    return table[~history.products.index[: len(table)].isin(history.pooled_products)]


def _group(column: Column, history: SalesHistory) -> str:
    if column.kind == "product":
        return PRODUCT
    if column.kind != "attribute" or column.group not in history.products:
        return ""
    numeric = pd.api.types.is_numeric_dtype(history.products[column.group])
    return NUMERIC if numeric else column.group


def _members(fit: Fit, history: SalesHistory, attribute: str) -> tuple[list[str], Floats]:
    """A group's values, and how much of each (products, values) a product holds."""
    require_known("attribute", [attribute], attribute_groups(fit, history))
    columns = pooled_slots(fit.action_columns)[0]
    labels = [c.label for c in columns if not c.term and _group(c, history) == attribute]
    if attribute == PRODUCT:
        return labels, np.eye(len(history.products), len(labels))
    if attribute == NUMERIC:
        amounts = history.products[labels]
        return labels, (amounts > amounts.min()).to_numpy(dtype=float)
    field = Field(attribute, tuple(labels), attribute in history.list_attributes, False)
    return labels, np.nan_to_num(field.values(history.products))


def _effects(fit: Fit, history: SalesHistory, attribute: str) -> tuple[Floats, Floats]:
    """Each value's linear and quadratic effect as a row of Θ; NaN where it has no square."""
    labels, members = _members(fit, history, attribute)
    quadratic = np.full((len(labels), fit.theta.shape[1]), np.nan)
    if fit.method == "lines":
        return _line_effects(fit, history, members > 0), quadratic
    columns, summing = pooled_slots(fit.action_columns)
    rows = summing @ (fit.theta / fit.model.action_encoder.units[:, None])
    rows /= summing.sum(axis=1)[:, None]

    def with_term(term: str) -> list[int]:
        chosen = (c.term == term and _group(c, history) == attribute for c in columns)
        return np.flatnonzero(list(chosen)).tolist()

    for row in with_term("squared"):
        quadratic[labels.index(columns[row].label)] = rows[row]
    return rows[with_term("")], quadratic


def _line_effects(fit: Fit, history: SalesHistory, members: np.ndarray) -> Floats:
    """Averaged over products, as a taste may sit in their own rows or their other attributes."""
    logs = plain_actions(fit, history) @ fit.theta
    return (members / np.maximum(members.sum(axis=0), 1)).T @ (logs - logs.mean(axis=0))


def plain_actions(fit: Fit, history: SalesHistory) -> Floats:
    """Each product's action vector under the default method, unpromoted at its usual price."""
    market = fit.model.market(history, history.period_count, "revenue")
    count = len(history.products)
    unpromoted = np.zeros((count, history.levers.shape[1]))
    return market.action_vectors(np.arange(count), market.usual_price, unpromoted)


def theta_contexts(fit: Fit, encoded: Floats) -> Floats:
    return fit.model.shares.frame.theta_contexts(encoded) if fit.method == "lines" else encoded


def _level_contexts(
    encoder: ContextEncoder, history: SalesHistory, group: str
) -> tuple[list[str], Floats]:
    """A group's levels and the average context at each. Places keep all that goes with them."""
    cells = learning_cells(np.arange(history.period_count), len(history.locations))
    grid = encoder.encode(history, *cells)
    at = [
        k for k, column in enumerate(encoder.columns) if column.group == group and not column.term
    ]
    kind, levels = encoder.columns[at[0]].kind, [encoder.columns[k].label for k in at]
    if kind in _PLACES:
        member = grid[:, at] == 1
        return levels, (member / np.maximum(member.sum(axis=0), 1)).T @ grid
    contexts = np.tile(grid.mean(axis=0), (len(at) + 1, 1))
    contexts[:, at] = np.eye(len(at) + 1, len(at), -1)
    if kind in _ON_OR_OFF:
        return [f"Other {history.period_length}s", *levels], contexts
    if encoder.spec.drop_first and kind != "other":
        first = {"month": MONTHS[0], "weekday": WEEKDAYS[0], "year": str(encoder.calendar.years[0])}
        return [first.get(kind, "First season"), *levels], contexts
    return levels, contexts[1:]
