"""Editing which column plays which role."""

from collections.abc import Callable, Mapping

from hicoab_core.sales.roles.table import FEATURE_ROLES, ROLES
from hicoab_core.ui import widgets

MAIN = ("date", "product", "location", "units", "price", "revenue", "cost", *FEATURE_ROLES)
REST = tuple(role for role in ROLES if role not in (*MAIN, "ignore"))


def merged(roles: Mapping[str, str | None], chosen: Mapping[str, list[str]]) -> dict[str, str]:
    """The roles after the user's picks. A column that is no longer picked is ignored."""
    result = {column: "ignore" for column, role in roles.items() if role is not None}
    picks = [(column, role) for role, columns in chosen.items() for column in columns]
    return result | dict(sorted(picks, key=lambda pick: roles[pick[0]] != pick[1]))


def pickers(
    wanted: tuple[str, ...], roles: Mapping[str, str | None], key: Callable[[str], str]
) -> dict[str, list[str]]:
    names, chosen = list(roles), {}
    for role, place in zip(wanted, widgets.grid(3), strict=False):
        held = [c for c in names if roles[c] == role]
        label, hint = ROLES[role].title, ROLES[role].help or None
        if ROLES[role].several or len(held) > 1:
            chosen[role] = place.multiselect(
                label, names, held, key=key(role), help=hint, placeholder="None"
            )
        else:
            offered = [None, *names]
            one = place.selectbox(
                label,
                offered,
                offered.index(held[0] if held else None),
                format_func=lambda name: name or "None",
                key=key(role),
                help=hint,
                placeholder="None",
            )
            chosen[role] = [one] if one else []
    return chosen
