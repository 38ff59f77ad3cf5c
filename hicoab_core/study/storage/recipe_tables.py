"""Settings as TOML tables and back, checked against their type annotations.

TOML has no null. A setting that is not set is left out, or written `false` where leaving it out
would bring back a default.
"""

import sys
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from datetime import date
from difflib import get_close_matches
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from hicoab_core.errors import InputError

_SCALARS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


class _WrongKindError(InputError):
    """A value of the wrong kind, which another member of a union may yet accept."""


def to_table(settings: Any, defaults: Any = None) -> dict[str, Any]:
    """Every choice in a settings dataclass, so that a later change of default cannot alter it."""
    table = {}
    for field in fields(settings):
        value = getattr(settings, field.name)
        default = _default(field) if defaults is None else getattr(defaults, field.name)
        if value is not None or default is not None:
            table[field.name] = _plain(value, default)
    return table


def from_table(kind: type, table: dict[str, Any], where: str = "", defaults: Any = None) -> Any:
    """Build the settings dataclass `kind`. `where` is the table's dotted name, for messages."""
    known = {field.name: field for field in fields(kind)}
    annotations = get_type_hints(kind)
    values = {}
    for key, value in table.items():
        if key not in known:
            raise InputError(_unknown_key(key, list(known), where))
        default = _default(known[key]) if defaults is None else getattr(defaults, key)
        values[key] = _typed(value, annotations[key], _joined(where, key), default)
    for key, field in known.items():
        if key not in values and defaults is None and _default(field) is MISSING:
            raise InputError(f"{_joined(where, key)} is missing.")
    try:
        return kind(**values) if defaults is None else replace(defaults, **values)
    except InputError as error:
        raise InputError(f"under [{where}]: {error}" if where else str(error)) from error


def _default(field: Field) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()


def _plain(value: Any, default: Any = None) -> Any:
    if is_dataclass(value):
        return to_table(value, default if is_dataclass(default) else None)
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        return value.item()
    return False if value is None else value


def _typed(value: Any, kind: Any, where: str, default: Any = None) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        for member in sorted(arguments, key=lambda member: member is NoneType):
            try:
                return _typed(value, member, where, default)
            except _WrongKindError:
                continue
    elif origin is Literal:
        if any(value == choice and type(value) is type(choice) for choice in arguments):
            return value
    elif origin is tuple and isinstance(value, list):
        kinds = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
        if len(kinds) == len(value):
            pairs = enumerate(zip(value, kinds, strict=True), start=1)
            return tuple(_typed(*pair, f"{where}[{position}]") for position, pair in pairs)
    elif origin is dict and isinstance(value, dict):
        return {
            _typed(key, arguments[0], f"a key of {where}"): _typed(
                item, arguments[1], _joined(where, key)
            )
            for key, item in value.items()
        }
    elif isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        return from_table(kind, value, where, default if is_dataclass(default) else None)
    elif kind is NoneType and value is False:
        return None
    elif kind is float and type(value) in (int, float) and abs(value) <= sys.float_info.max:
        return float(value)
    elif kind is str and type(value) is date:
        return value.isoformat()
    elif kind in (bool, int, str) and type(value) is kind:
        return value
    raise _WrongKindError(f"{where} must be {_expected(kind)}, not {_shown(value)}.")


def _expected(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return " or ".join(_expected(member) for member in arguments if member is not NoneType)
    if origin is Literal:
        return "one of " + ", ".join(_shown(choice) for choice in arguments)
    if origin is tuple:
        count = "" if arguments[-1] is Ellipsis else f" of {len(arguments)} items"
        return f"a list{count} in square brackets, each item {_expected(arguments[0])}"
    return _SCALARS.get(kind, "a table")


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:59] + "…"


def _joined(where: str, key: str) -> str:
    return f"{where}.{key}" if where else key


def _unknown_key(key: str, known: list[str], where: str) -> str:
    close = get_close_matches(key, known, n=1)
    cure = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."
    return f"{_joined(where, key)} is not a known key. {cure}"
