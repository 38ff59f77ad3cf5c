"""Outlines from the user's GeoJSON, and the locations that they stand for."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.errors import InputError
from hicoab_core.sales.history import SalesHistory

# Enough for a screen; a detailed coastline would otherwise be megabytes in every chart.
_POINT_BUDGET = 40_000
_FEWEST_POINTS = 24


@dataclass(frozen=True, eq=False)
class Outline:
    """One feature: closed rings of (longitude, latitude), and its id and properties as text."""

    rings: tuple[Floats, ...]
    tags: dict[str, str]


def read_outlines(content: bytes) -> tuple[Outline, ...]:
    """The polygons of a GeoJSON file, thinned to about `_POINT_BUDGET` points in all."""
    try:
        document = json.loads(content)
        features = document.get("features", [document])
        outlines = [Outline(_rings(item.get("geometry")), _tags(item)) for item in features]
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError) as error:
        raise InputError(
            "That map is not GeoJSON. Export it as a FeatureCollection of polygons."
        ) from error
    rings = [ring for outline in outlines for ring in outline.rings]
    if not rings:
        raise InputError("That map holds no polygons. Export the regions' outlines as GeoJSON.")
    points = np.concatenate(rings)
    if not np.all(np.abs(points) <= (360, 90)):
        raise InputError("That map is not in longitude and latitude. Export it as WGS 84.")
    stride = -(-len(points) // _POINT_BUDGET)
    return tuple(
        Outline(tuple(_thinned(ring, stride) for ring in outline.rings), outline.tags)
        for outline in outlines
        if outline.rings
    )


@cache
def land() -> tuple[Floats, ...]:
    """The world's coastlines, as a backdrop. They carry no borders."""
    outlines = read_outlines(Path(__file__).with_name("land.geojson").read_bytes())
    return tuple(ring for outline in outlines for ring in outline.rings)


def match_locations(outlines: tuple[Outline, ...], history: SalesHistory) -> list[list[int]]:
    """The locations in each outline.

    One property of the features is matched to the locations' ids, their names or one of their
    attributes (such as State): whichever pair places most locations, then fills most outlines.
    """
    names = [list(history.locations.index), list(history.location_names)]
    names += [
        list(column) for _, column in history.locations.select_dtypes(exclude="number").items()
    ]
    properties = dict.fromkeys(key for outline in outlines for key in outline.tags)
    best: list[list[int]] = [[] for _ in outlines]
    for labels in names:
        places: dict[str, list[int]] = {}
        for place, label in enumerate(labels):
            places.setdefault(_key(label), []).append(place)
        places.pop("", None)
        for key in properties:
            values = [outline.tags.get(key, "") for outline in outlines]
            if len(set(values)) > 1 or len(outlines) == 1:
                best = max(best, [places.get(value, []) for value in values], key=_coverage)
    return best


def _coverage(members: list[list[int]]) -> tuple[int, int]:
    """How many locations are placed, and how many outlines hold any."""
    return len({place for group in members for place in group}), sum(map(bool, members))


def _key(label: object) -> str:
    return str(label).strip().casefold()


def _tags(feature: dict[str, Any]) -> dict[str, str]:
    tags = {"id": feature.get("id"), **(feature.get("properties") or {})}
    return {key: _key(value) for key, value in tags.items() if isinstance(value, str | int)}


def _rings(geometry: dict[str, Any] | None) -> tuple[Floats, ...]:
    if geometry is None:
        return ()
    if geometry["type"] == "GeometryCollection":
        return tuple(ring for part in geometry["geometries"] for ring in _rings(part))
    if geometry["type"] not in ("Polygon", "MultiPolygon"):
        return ()
    shape = geometry["coordinates"]
    polygons = [shape] if geometry["type"] == "Polygon" else shape
    return tuple(
        np.array([(point[0], point[1]) for point in ring], dtype=float)
        for polygon in polygons
        for ring in polygon
        if ring
    )


def _thinned(ring: Floats, stride: int) -> Floats:
    """Every `stride`th point of a ring, closed again. Small rings keep more of their points."""
    step = max(1, min(stride, len(ring) // _FEWEST_POINTS))
    return np.vstack([ring[:-1:step], ring[:1]])
