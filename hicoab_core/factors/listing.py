"""Every factor on show as a row of a table, and the loadings of each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, ratio
from hicoab_core.factors import wording
from hicoab_core.factors.conditions import Condition, Shape
from hicoab_core.factors.factor import STABLE_CONGRUENCE, Factor, Source, Untold
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.factors.panels import SharePanel
from hicoab_core.factors.store_responses import StoreResponse
from hicoab_core.factors.wording import name_keys

Kind = Literal["taste", "response", "unconfirmed", "raw"]
LOADING_COLUMNS = ["side", "label", "loading", "group", "name", "share"]
_COLUMN = ["kind", "group", "label", "term"]


@dataclass(frozen=True, eq=False)
class Entry:
    """One row of `Study.factor_table()`, and what it tells of: for a raw factor, its loadings."""

    name: str
    sentence: str
    steady: bool
    money: float
    source: Source
    kind: Kind
    subject: Factor | StoreResponse | Untold | pd.DataFrame


def entries(factors: Factors, names: Mapping[str, str]) -> list[Entry]:
    """Return the factors from the most money moved, and then those that are unconfirmed."""
    listed = []
    for each in factors.told:
        said = wording.name(factors, each, names), wording.sentence(factors, each)
        source: Source = "theta" if each.loadings.rotation else "history"
        kind: Kind = "taste" if isinstance(each, Factor) else "response"
        listed.append(Entry(*said, each.steady, each.money, source, kind, each))
    for untold in factors.unconfirmed:
        said = wording.untold_words(factors, untold)
        listed.append(Entry(*said, False, 0.0, "theta", "unconfirmed", untold))
    return listed


def raw_entries(raw: LoadingSet, names: Sequence[str], shown: Collection[str]) -> list[Entry]:
    """Return the raw factors whose `names` are not already `shown`, so that no name is lost."""
    listed = []
    for at, name in enumerate(names[: raw.count]):
        if name and name not in shown:
            said = f"Your name for “{raw.led_by(at)}” in the raw loadings. It has no money figure."
            rows = pd.concat(raw.sides(at)).assign(share=np.nan)
            listed.append(Entry(name, said, bool(raw.stable[at]), 0.0, "theta", "raw", rows))
    return listed


def factor_table(listed: Sequence[Entry]) -> pd.DataFrame:
    columns = ["name", "sentence", "steady", "money", "source", "kind"]
    return pd.DataFrame([[getattr(entry, c) for c in columns] for entry in listed], columns=columns)


def loading_table(factors: Factors, listed: Sequence[Entry]) -> pd.DataFrame:
    """Return every loading of every factor, under its name (`factor`) and its place (`number`)."""
    tables = [
        loadings_of(factors, entry.subject).assign(factor=entry.name, number=number)
        for number, entry in enumerate(listed, 1)
    ]
    columns = ["factor", *LOADING_COLUMNS, "number"]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )


def loadings_of(
    factors: Factors, subject: Factor | StoreResponse | Untold | pd.DataFrame
) -> pd.DataFrame:
    """Return one factor's loadings, with `LOADING_COLUMNS`.

    `label` is a product's or location's id, `name` what it is called, `group` what it is one of,
    and `share` its part of revenue. An attribute value has the weighted mean of its holders.
    """
    if isinstance(subject, pd.DataFrame):
        return subject[LOADING_COLUMNS]
    panel, products, levels = subject.panel, subject.loadings.products, subject.loadings.levels
    tables = [by_product(factors, products), by_attribute(factors, products)]
    tables.append(by_level(factors, panel, levels))
    if panel.axis == "place":
        tables += [by_condition(panel, each, each.shapes[0], levels) for each in panel.conditions]
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


def by_product(factors: Factors, loadings: Floats) -> pd.DataFrame:
    history, shares = factors.history, factors.places.product_shares
    return _rows(
        "product", history.products.index, loadings, "product", history.product_names, shares
    )


def by_attribute(factors: Factors, loadings: Floats) -> pd.DataFrame:
    """Return the mean of the products' `loadings` for each kind of product."""
    sets = [each for each in factors.sets if each.form != "product"]
    members = np.reshape([each.members for each in sets], (len(sets), len(loadings)))
    weights, labels = members * factors.places.product_shares, [each.label for each in sets]
    shares, kinds = weights.sum(axis=1), [each.kind for each in sets]
    names = [wording.capital(wording.what([each])) for each in sets]
    return _rows("attribute", labels, ratio(weights @ loadings, shares), kinds, names, shares)


def by_level(factors: Factors, panel: SharePanel, loadings: Floats) -> pd.DataFrame:
    """Return the `loadings` of a panel's locations, months or kinds of day."""
    names, shares = wording.level_names(factors, panel), panel.level_shares
    if panel.axis == "place":
        return _rows(
            "location", factors.history.locations.index, loadings, "location", names, shares
        )
    return _rows("time", names, loadings, panel.conditions[0].name, names, shares)


def by_condition(
    places: SharePanel, condition: Condition, shape: Shape, loadings: Floats
) -> pd.DataFrame:
    """Return the mean of the locations' `loadings` for each value of one of their attributes."""
    weights = (shape.level == np.arange(len(shape.labels))[:, None]) * places.level_shares
    shares, names = weights.sum(axis=1), [wording.level_name(condition, k) for k in shape.labels]
    means = ratio(weights @ loadings, shares)
    return _rows("attribute", shape.labels, means, condition.name, names, shares)


def _rows(*columns: object) -> pd.DataFrame:
    """Return a table of `LOADING_COLUMNS`, without the rows that have no sales."""
    table = pd.DataFrame(dict(zip(LOADING_COLUMNS, columns, strict=True)))
    return table[table["share"] > 0]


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
