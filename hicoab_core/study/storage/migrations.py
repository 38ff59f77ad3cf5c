"""What lets a study saved by an earlier release open in this one."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Description = dict[str, Any]

RENAMED: dict[str, str] = {
    "ActionEncoder.lift": "expansion",
    "ContextEncoder.lift": "expansion",
    "Lift": "BasisExpansion",
    "LiftSpec": "ExpansionSpec",
    "Pilot": "ShopTest",
    "PilotLayout": "ShopTestLayout",
    "PilotSpec": "ShopTestSpec",
    "Study.pilots": "shop_tests",
}
"""A saved name, `Class` or `Class.field`, and what it is called now. One line is all it takes."""


def records(description: Description, name: str) -> Iterator[dict[str, Any]]:
    """The fields of each record saved under `name`, to be changed in place."""
    return (node[2] for node in description["objects"] if node[:2] == ["record", name])


def _store_constants(description: Description, arrays: list[np.ndarray]) -> None:
    """Format 1 left these in the code."""

    def held(node: list[Any]) -> list[Any]:
        return description["objects"][node[1]]

    guards = {"step": 0.1, "deepest_cut": 1.5, "widest_curve": 0.8, "reach": 0.3}
    for encoder in records(description, "LineEncoder"):
        squared = ["price squared"] * held(encoder["spec"])[2]["price_squared"]
        encoder["term_names"] = ["tuple", "level", "price", *squared]
        encoder["guards"] = ["record", "PriceGuards", guards | {"largest_price_level": 4.0}]
    for frame in records(description, "LineFrame"):
        frame["kinds_outside_theta"] = ["tuple", "constant", "year"]
        frame["control_kinds"] = ["tuple", "holiday", "event", "other"]
    for settings in records(description, "LineSettings"):
        interval = {"response_draws": 40, "form_doubt": 0.08, "least_half_width": 0.001}
        settings["interval"] = ["record", "IntervalSettings", interval]
    for history in records(description, "SalesHistory"):
        count = {"day": 18, "week": 25, "month": 5}[history["period_length"]]
        for timeline in records(description, "Timeline"):
            timeline["harmonics"] = ["record", "Harmonics", {"count": count, "smooth": 3}]


MIGRATIONS: dict[int, Callable[[Description, list[np.ndarray]], None]] = {
    1: _store_constants,
    # Format 3 only adds and renames. Its number tells an earlier release to ask for an upgrade.
    2: lambda description, arrays: None,
}
"""For each older format, what makes its description and arrays, in place, the next format's."""
