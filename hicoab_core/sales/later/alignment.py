"""Rows as a history whose positions, types and spellings are those of an earlier one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.errors import InputError
from hicoab_core.sales import limits
from hicoab_core.sales.account import Reading
from hicoab_core.sales.assembly.catalogue import Catalogue, as_lists, distinct_names, typed_column
from hicoab_core.sales.assembly.periods import Calendar
from hicoab_core.sales.assembly.rollup import Rollup
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.rows.labels import locate
from hicoab_core.sales.rows.records import Rows

# A price or lever this many times beyond any on record is more likely a slip than a plan.
FAR = 1.5


def align(
    rows: Rows, calendar: Calendar, reading: Reading, notes: Notes, detailed: bool = False
) -> SalesHistory:
    """Return the rows as a history whose products, locations and calendar extend the study's.

    It has takings and baskets only if the rows are `detailed`: days or single sales.
    """
    history, decimal = reading.history, reading.options.decimal
    products, product_names, product_positions = _extend(rows, "product", reading, notes)
    locations, location_names, location_positions = _extend(rows, "location", reading, notes)
    period = calendar.positions(rows.day)
    period_count = max(history.period_count, int(period[rows.used].max()) + 1)
    limits.PERIODS.check(period_count, rows.file_names[0])
    rollup = Rollup(rows, period, location_positions, product_positions)
    levers = _study_columns(rows, history.levers, "no promotion", notes)
    contexts = _study_columns(rows, history.contexts, "unknown", notes)
    rows.extras = {name: rows.extras[column] for name, column in (levers | contexts).items()}
    if (coordinates := history.coordinates) is not None:
        coordinates = coordinates.set_axis(history.locations.index).reindex(locations.index)
    return replace(
        history,
        lines=rollup.lines(),
        levers=_like_levers(
            rollup.levers(list(levers), decimal, list(history.levers)), history.levers, notes
        ),
        contexts=_like_contexts(rollup.contexts(list(contexts), decimal), history.contexts),
        period_count=period_count,
        takings=rollup.takings() if detailed else None,
        baskets=rollup.baskets() if detailed else None,
        products=products,
        locations=locations,
        product_names=product_names,
        location_names=location_names,
        coordinates=coordinates,
    )


def in_study_spelling(rows: Rows, reading: Reading) -> None:
    """Give the rows' products and locations the study's ids, where they are spelt otherwise."""
    for kind in ("product", "location"):
        ids, held = rows.labels[kind].values, _held(kind, reading.history)[0]
        positions = _positions(ids, kind, reading)
        known = pd.Series(held.index[positions], index=ids.index)
        as_written = (positions < 0) | known.isin(list(reading.pooled.values()))
        rows.labels[kind] = rows.labels[kind].renamed(known.mask(as_written, ids))


def study_positions(rows: Rows, kind: str, reading: Reading) -> Ints:
    """Return each row's "product" or "location" as a position. New ones follow the study's."""
    cells = rows.labels[kind]
    positions = _positions(cells.values, kind, reading)
    new = len(_held(kind, reading.history)[0]) + np.arange(len(positions))
    return cells.spread(np.where(positions < 0, new, positions))


def _held(kind: str, history: SalesHistory) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the attributes and the names of the study's products, or of its locations."""
    if kind == "product":
        return history.products, history.product_names
    return history.locations, history.location_names


def _study_columns(
    rows: Rows, held: pd.DataFrame, absent_means: str, notes: Notes
) -> dict[str, str]:
    """Return the file's heading for each of the study's columns, and warn of any that it lacks.

    A lever such as "Promo: bogof" comes from the column "Promo".
    """
    found, absent = {}, []
    for name in map(str, held.columns):
        stem = name if rows.find(name) else name.partition(": ")[0]
        if column := rows.find(stem):
            found[stem] = column
        else:
            absent.append(f'"{stem}"')
    if absent:
        notes.warn(
            f"{rows.file_names[0]} has no column {listing(list(dict.fromkeys(absent)))}, which was "
            f"taken as {absent_means}."
        )
    return found


def _like_levers(levers: pd.DataFrame, held: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Return the levers in the study's columns, refusing a promotion that it has never seen."""
    unseen = [str(name) for name in levers if name not in held and levers[name].any()]
    if unseen:
        raise InputError(
            f"The study has never seen the promotion {listing(unseen)}. It knows "
            f"{listing(list(held.columns), most=12)}. Use one, or read all the files afresh."
        )
    levers = levers.reindex(columns=held.columns, fill_value=0.0)
    given, seen = levers.abs().max(), held.abs().max()
    for name in seen.index[given > FAR * seen]:
        notes.warn(
            f'"{name}" reaches {given[name]:g} and was never above {seen[name]:g} in the study, so '
            "its figures are guesses. Check that it is on the same scale."
        )
    return levers


def _like_contexts(contexts: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """Return the contexts in the study's columns and types."""
    if contexts.columns.empty:
        return held.iloc[:0]
    for name in contexts:
        worded = contexts[name].dtype != float and contexts[name].notna().any()
        if worded and held[name].dtype.kind == "f":
            raise InputError(f'The column "{name}" must hold numbers, as it does in the study.')
    return contexts.reindex(columns=held.columns).astype(held.dtypes)


def _extend(
    rows: Rows, kind: str, reading: Reading, notes: Notes
) -> tuple[pd.DataFrame, tuple[str, ...], Ints]:
    """Return the study's products or locations followed by the rows' new ones.

    The results are their attributes, their names, and the position of each of the rows' ids.
    """
    history = reading.history
    held, names = _held(kind, history)
    cells = rows.labels[kind]
    positions = _positions(cells.values, kind, reading)
    new = (positions < 0) & cells.held_in(rows.used)
    if not new.any():
        return held, names, positions
    found = _described(rows, kind, list(map(str, held.columns)), reading.unsold.get(kind))
    added = pd.DataFrame(index=found.names.index[new])
    for name in found.attributes:
        texts = found.attributes[name][new]
        added[name] = _like(held[name], texts, name in history.list_attributes, reading.options)
    positions[new] = len(held) + np.arange(new.sum())
    notes.warn(f"New {kind}s, with no sales in the study so far: {listing(list(added.index))}.")
    table = pd.concat([held, added]).astype(held.dtypes).rename_axis(held.index.name)
    (limits.PRODUCTS if kind == "product" else limits.LOCATIONS).check(len(table), "The study")
    shown = distinct_names(found.names[new], found.attributes[new])
    shown = tuple(
        f"{n} ({x})" if n in names else n for n, x in zip(shown, added.index, strict=True)
    )
    return table, names + shown, positions


def _described(rows: Rows, kind: str, wanted: list[str], unsold: Catalogue | None) -> Catalogue:
    """Return what the file says of each id, completed from the study's lookup table."""
    columns = {column: name for name in wanted if (column := rows.find(name))}
    found = Catalogue.from_sales(rows, kind, list(columns))
    found.attributes = found.attributes.rename(columns=columns)
    if unsold is not None:
        listed = unsold.at(found.names.index)
        found.names = found.names.where(found.names != "", listed.names)
        for name in listed.attributes.columns.intersection(wanted):
            texts = listed.attributes[name]
            own = found.attributes.get(name, texts)
            found.attributes[name] = own.where(own != "", texts)
    return found


def _positions(ids: pd.Series, kind: str, reading: Reading) -> Ints:
    """Return each id's position in the study, or -1, looking among ids, pools and then names."""
    table, names = _held(kind, reading.history)
    held, pools = table.index, reading.pooled if kind == "product" else {}
    if not pools and ((exact := held.get_indexer(ids)) >= 0).all():
        return exact
    pool = np.append(held.get_indexer(list(pools.values())), -1)
    pooled = pool[locate(ids, pd.Index(list(pools), dtype="str"))]
    positions = np.where(ids.isin(list(pools)), pooled, locate(ids, held))
    positions = np.where(positions < 0, pooled, positions)
    return np.where(positions < 0, pd.Index(names).get_indexer(ids), positions)


def _like(held: pd.Series, texts: pd.Series, is_list: bool, options: IntakeOptions) -> pd.Series:
    """Return a new entry's attribute in the type and spelling that the study has."""
    if held.dtype.kind == "f":
        values = typed_column(str(held.name), texts, options.decimal)
        return pd.to_numeric(values, errors="coerce")
    texts = texts.mask(texts == "")
    if is_list:
        return as_lists(texts)
    spelt = {value.casefold(): value for value in held.dropna()}
    return texts.str.casefold().map(spelt).fillna(texts)
