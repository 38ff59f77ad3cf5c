"""Checks shared by the settings classes."""

from collections.abc import Collection, Iterable
from typing import Any, get_args

import numpy as np
import pandas as pd

from hicoab_core.errors import InputError

_SPANS = {
    "above zero": pd.Interval(0, np.inf, closed="neither"),
    "of 0 or more": pd.Interval(0, np.inf, closed="left"),
    "from 0 to 1": pd.Interval(0, 1, closed="both"),
    "from 0 up to 1": pd.Interval(0, 1, closed="left"),
    "between 0 and 1": pd.Interval(0, 1, closed="neither"),
}


def require_choice(setting: str, value: object, choices: Any) -> None:
    """Refuse a value that is not one of `choices`, which is the setting's `Literal` type."""
    if value not in get_args(choices):
        raise InputError(f"{setting} is {value!r}. Use one of: {', '.join(get_args(choices))}.")


def require_whole(setting: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse anything but a whole number within the limits, or None for an automatic choice."""
    if value is None:
        return
    whole = isinstance(value, int) and not isinstance(value, bool)
    if not (whole and isinstance(value, int) and least <= value <= (most or value)):
        span = f"from {least} to {most}" if most else f"of {least} or more"
        raise InputError(f"{setting} is {value!r}. Use a whole number {span}.")


def require_number(setting: str, value: float | None, span: str, example: str = "") -> None:
    """Refuse a number outside the `span`, which is one of `_SPANS`. None leaves a setting unset."""
    if value is not None and value not in _SPANS[span]:
        such_as = f", such as {example}" if example else ""
        raise InputError(f"{setting} is {value}. Use a number {span}{such_as}.")


def require_known(what: str, names: Iterable[str], known: Collection[str]) -> None:
    """Refuse any name that is not among the `known` ones, and list those."""
    for name in names:
        if name not in known:
            cure = f"Choose from: {', '.join(known)}." if len(known) else "There are none."
            raise InputError(f"There is no {what} called {name!r}. {cure}")
