"""Values as a JSON tree plus raw arrays, and back. Nothing read is ever imported or executed.

JSON's own scalars stand for themselves. Every other value is a list whose first item names its
kind. Arrays, tables and records are kept in one list and referred to by position, so one that is
held twice is stored once. docs/reference/study-format.md describes each kind.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from hicoab_core.study.storage.migrations import RENAMED

Node = Any
"""A JSON value."""

_COLLECTIONS: dict[str, type] = {"tuple": tuple, "list": list, "frozenset": frozenset}
_MARKERS = {"NA": pd.NA, "NaT": pd.NaT}


@cache
def saved_types(*roots: type) -> dict[str, type]:
    """Return the dataclasses that `roots` lead to, by bare name, so that modules may move."""
    found: dict[str, type] = {}
    waiting: list[Any] = [*roots]
    while waiting:
        annotation = waiting.pop()
        waiting += get_args(annotation)
        kind = get_origin(annotation) or annotation
        if isinstance(kind, type) and is_dataclass(kind) and found.get(kind.__name__) is not kind:
            if kind.__name__ in found:
                raise TypeError(f"Two saved classes are called {kind.__name__}.")
            found[kind.__name__] = kind
            waiting += saved_fields(kind).values()
    return found


def saved_fields(kind: type) -> dict[str, Any]:
    """The annotation of each field that is saved: those that the constructor takes."""
    annotations = get_type_hints(kind)
    return {field.name: annotations[field.name] for field in fields(kind) if field.init}


class Encoder:
    """Collects the `objects` and `arrays` that the nodes it returns refer to."""

    def __init__(self, types: Mapping[str, type]) -> None:
        self.objects: list[Node] = []
        self.arrays: list[np.ndarray] = []
        self._names = {kind: name for name, kind in types.items()}
        # Holding each value keeps its id from being reused.
        self._seen: dict[int, tuple[Node, Any]] = {}

    def node(self, value: Any) -> Node:
        if isinstance(value, np.bool_ | np.integer | np.floating | np.str_):
            value = value.item()
        if isinstance(value, float):
            return value if math.isfinite(value) else ["float", repr(value)]
        if value is None or isinstance(value, bool | int | str):
            return value
        if value is pd.NA or value is pd.NaT:
            return ["missing", "NA" if value is pd.NA else "NaT"]
        if isinstance(value, pd.Timestamp):
            return ["timestamp", value.isoformat(), value.unit]
        if type(value) is date:
            return ["date", value.isoformat()]
        if id(value) not in self._seen:
            self.objects.append(self._object(value))
            self._seen[id(value)] = (["object", len(self.objects) - 1], value)
        return self._seen[id(value)][0]

    def _object(self, value: Any) -> Node:
        kind = type(value)
        if kind in self._names:
            values = {f.name: self.node(getattr(value, f.name)) for f in fields(value) if f.init}
            return ["record", self._names[kind], values]
        if kind in _COLLECTIONS.values():
            return [kind.__name__, *map(self.node, value)]
        if kind is dict:
            return ["dict", *([self.node(key), self.node(item)] for key, item in value.items())]
        if kind is bytes:
            return ["bytes", self.node(np.frombuffer(value, np.uint8))]
        if kind is np.ndarray and value.dtype.kind in "biufMmU":
            self.arrays.append(value)
            return ["array", len(self.arrays) - 1]
        return self._labelled(value)

    def _labelled(self, value: Any) -> Node:
        if isinstance(value, pd.DataFrame):
            columns = [self._column(column) for _, column in value.items()]
            return ["table", self.node(value.index), self.node(value.columns), *columns]
        if isinstance(value, pd.Series):
            return ["series", self.node(value.name), self.node(value.index), self._column(value)]
        if isinstance(value, pd.RangeIndex):
            return ["range", self.node(value.name), value.start, value.stop, value.step]
        if isinstance(value, pd.MultiIndex):
            levels = (value.get_level_values(level) for level in range(value.nlevels))
            return ["levels", *map(self.node, levels)]
        if isinstance(value, pd.Index):
            return ["index", self.node(value.name), self._column(value)]
        raise TypeError(f"A study cannot hold a {type(value).__name__} such as {value!r:.80}")

    def _column(self, column: pd.Series | pd.Index) -> Node:
        dtype = column.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            codes, categories = column.array.codes, dtype.categories
            return ["category", self.node(codes), self.node(categories), bool(dtype.ordered)]
        if isinstance(dtype, np.dtype) and dtype.kind != "O":
            return self.node(column.to_numpy())
        if dtype == np.dtype(object):
            # Factorising would merge 1 with True, and None with NaN.
            return ["cells", "object", None, *map(self.node, column)]
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        return ["cells", str(dtype), self.node(codes.astype(np.int32)), *map(self.node, distinct)]


class RefusalError(Exception):
    """A file that is not damaged but cannot be opened. The message follows the file's name."""


class Decoder:
    """Rebuilds values. Each object may refer only to those before it, so there are no cycles."""

    def __init__(
        self, types: Mapping[str, type], objects: list[Node], arrays: Sequence[np.ndarray]
    ) -> None:
        self._types, self._arrays = types, arrays
        self._objects: list[Any] = []
        for node in objects:
            self._objects.append(self.value(node))

    def value(self, node: Node) -> Any:
        match node:
            case None | bool() | int() | float() | str():
                return node
            case ["object", position]:
                return self._objects[position]
            case ["float", text]:
                return float(text)
            case ["missing", name]:
                return _MARKERS[name]
            case ["timestamp", text, unit]:
                return pd.Timestamp(text).as_unit(unit)
            case ["date", text]:
                return date.fromisoformat(text)
            case ["record", name, values]:
                return self._record(name, values)
            case [kind, *items] if kind in _COLLECTIONS:
                return _COLLECTIONS[kind](map(self.value, items))
            case ["dict", *pairs]:
                return {self.value(key): self.value(item) for key, item in pairs}
            case ["bytes", array]:
                return self.value(array).tobytes()
            case ["array", position]:
                return self._arrays[position]
        return self._labelled(node)

    def _record(self, name: str, values: dict[str, Node]) -> Any:
        kind = self._types[RENAMED.get(name, name)]
        named = {RENAMED.get(f"{name}.{key}", key): item for key, item in values.items()}
        if not named.keys() <= {field.name for field in fields(kind)}:
            raise RefusalError("was saved by a newer HiCCAB. Upgrade HiCCAB to open it.")
        return kind(**{key: self.value(item) for key, item in named.items()})

    def _labelled(self, node: Node) -> Any:
        match node:
            case ["table", index, labels, *columns]:
                rows = self.value(index)
                series = {k: self._series(column) for k, column in enumerate(columns)}
                table = pd.DataFrame(series or None, index=None if series else rows, copy=False)
                return table.set_axis(rows, axis=0).set_axis(self.value(labels), axis=1)
            case ["series", name, index, column]:
                return self._series(column).set_axis(self.value(index)).rename(self.value(name))
            case ["range", name, start, stop, step]:
                return pd.RangeIndex(start, stop, step, name=self.value(name))
            case ["levels", *levels]:
                return pd.MultiIndex.from_arrays([self.value(level) for level in levels])
            case ["index", name, column]:
                series = self._series(column)
                return pd.Index(series, dtype=series.dtype).rename(self.value(name))
        raise ValueError(f"unknown kind of value: {node!r:.80}")

    def _series(self, node: Node) -> pd.Series:
        match node:
            case ["category", codes, categories, ordered]:
                parts = self.value(codes), self.value(categories), ordered
                return pd.Series(pd.Categorical.from_codes(*parts))
            case ["cells", dtype, codes, *cells]:
                series = pd.Series([self.value(cell) for cell in cells], dtype=dtype)
                if codes is None:
                    return series
                return series.take(self.value(codes)).reset_index(drop=True)
        return pd.Series(self.value(node), copy=False)
