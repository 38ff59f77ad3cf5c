"""Checks shared by the settings classes."""

from collections.abc import Collection, Iterable
from typing import Any, get_args

from hicoab_core.errors import InputError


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


def require_known(what: str, names: Iterable[str], known: Collection[str]) -> None:
    """Refuse any name that is not among the `known` ones, and list those."""
    for name in names:
        if name not in known:
            cure = f"Choose from: {', '.join(known)}." if len(known) else "There are none."
            raise InputError(f"There is no {what} called {name!r}. {cure}")
