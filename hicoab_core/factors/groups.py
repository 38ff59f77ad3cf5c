"""A few groups of locations that buy alike, cut along the steady factors."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.factors import wording
from hicoab_core.factors.panels import ratio
from hicoab_core.factors.pattern import End, Leaning, Taste
from hicoab_core.factors.profiles import Standout, standouts
from hicoab_core.factors.spec import FactorSpec
from hicoab_core.factors.tastes import Tastes

MOST_GROUPS = 5
# A further group must hold this part of the locations, and explain this part of their differences.
_LEAST_SIZE, _LEAST_GAIN = 0.08, 0.1
# A value held by no more than this part of a group is left out of its name.
_STRAYS = 0.1

Cut = tuple[Taste, End]


@dataclass(frozen=True, eq=False)
class StoreGroup:
    name: str
    members: Bools
    over: tuple[Standout, ...]
    under: tuple[Standout, ...]


@dataclass(frozen=True, eq=False)
class LocationGroups:
    """`labels` has each location's group. `steadiness` is the part of the locations that buy most
    like their own group in each half of history; NaN where there is one group.
    """

    labels: tuple[str, ...]
    groups: tuple[StoreGroup, ...]
    steadiness: float


def group_table(tastes: Tastes, spec: FactorSpec) -> pd.DataFrame:
    labels = store_groups(tastes, spec).labels
    return pd.DataFrame({"location": tastes.history.locations.index, "group": labels})


def store_groups(tastes: Tastes, spec: FactorSpec) -> LocationGroups:
    """A location that the user has not placed, such as a new one, goes to its suggested group."""
    factors = [taste for taste in tastes.steady if taste.panel is tastes.places]
    placed = {location: name for name, ids in spec.groups.items() for location in ids}
    suggested = zip(tastes.history.locations.index, _suggested(tastes, factors), strict=True)
    labels = tuple(placed.get(location, label) for location, label in suggested)
    sales = pd.Series(tastes.places.sold.sum(axis=1)).groupby(list(labels)).sum()
    groups = []
    for name in sales.sort_values(ascending=False, kind="stable").index:
        members = np.array([label == name for label in labels])
        groups.append(StoreGroup(name, members, *standouts(tastes, members)))
    return LocationGroups(labels, tuple(groups), _steadiness(tastes, factors, groups))


def _coordinates(tastes: Tastes, factors: list[Taste], folds: slice = slice(None)) -> Floats:
    """Locations by the sets that the factors name, scaled so that distance is chi-square's."""
    members = np.transpose([leaning.members for taste in factors for leaning in taste.leanings])
    panel = tastes.places
    sold, usual = (table[folds].sum(axis=0) @ members for table in (panel.observed, panel.expected))
    return np.nan_to_num(ratio(sold, usual) - 1) * np.sqrt(panel.sold.sum(axis=0) @ members)


def _suggested(tastes: Tastes, factors: list[Taste]) -> list[str]:
    """Cut along the ends of each factor in turn, wherever that explains enough."""
    count = len(tastes.history.locations)
    if not factors:
        return [f"All {tastes.noun}s"] * count
    points = _coordinates(tastes, factors)

    def scatter(members: Bools) -> float:
        return float(points[members].var(axis=0).sum() * members.sum())

    leaves: list[tuple[Bools, tuple[Cut, ...]]] = [(np.ones(count, dtype=bool), ())]
    total, least = scatter(leaves[0][0]), max(1, round(_LEAST_SIZE * count))
    for taste in factors:
        ends = [leaning.at for leaning in taste.leanings]
        ends += [taste.leanings[0].against] * (taste.condition.kind != "location")
        for end, (members, cuts) in ((end, leaf) for end in ends for leaf in list(leaves)):
            inside, outside = members & end.rows, members & ~end.rows
            if len(leaves) == MOST_GROUPS or min(inside.sum(), outside.sum()) < least:
                continue
            gain = (scatter(members) - scatter(inside) - scatter(outside)) / total
            # Cuts along one condition keep the names short, so they have less to prove.
            plain = all(cut[0].condition is taste.condition for cut in cuts)
            if gain >= (_LEAST_GAIN / 4 if plain else _LEAST_GAIN):
                leaves = [leaf for leaf in leaves if leaf[0] is not members]
                leaves += [(part, (*cuts, (taste, end))) for part in (inside, outside)]

    labels, unknown = np.empty(count, dtype=object), np.zeros(count, dtype=bool)
    for number, (members, cuts) in enumerate(leaves, 1):
        name = _name(tastes, members, cuts) if cuts else f"All {tastes.noun}s"
        labels[members] = f"{name} ({number})" if name in labels else name
        for taste, _ in cuts:
            unknown |= members & (taste.shape.level < 0) & (taste.condition.kind != "location")
    # A location with a blank in the table goes with those that it buys like.
    centres = pd.DataFrame(points[~unknown]).groupby(labels[~unknown]).mean()
    for at in np.flatnonzero(unknown & (len(centres) == len(leaves))):
        labels[at] = np.square(centres - points[at]).sum(axis=1).idxmin()
    return labels.tolist()


def _name(tastes: Tastes, members: Bools, cuts: tuple[Cut, ...]) -> str:
    """What the members have in common, under each condition that set them apart."""
    parts: list[str] = []
    for condition in dict.fromkeys(taste.condition for taste, _ in cuts):
        own = [cut for cut in cuts if cut[0].condition is condition]
        taste, end = next((cut for cut in own if cut[1].rows[members].all()), own[-1])
        inside = bool(end.rows[members].all())
        levels = np.bincount(taste.shape.level[members] + 1)[1:]
        held = [taste.shape.labels[at] for at in np.flatnonzero(levels > _STRAYS * members.sum())]
        if condition.kind == "location" and (members.sum() > 2 or not held):
            leanings = [each for each in taste.leanings if each.at is end and inside]
            parts += [f"{tastes.noun}s that buy {_bought(each)}" for each in leanings[:1]]
        elif 0 < len(held) <= 2 - (bool(parts) and not inside and bool(end.labels)):
            parts.append(wording.places(tastes, taste, held))
        elif parts and end.labels:
            parts.append("not " * (not inside) + wording.places(tastes, taste, end.labels))
        parts = parts or [f"other {tastes.noun}s"]
    # "Value stores" and "TX stores" make "Value stores, TX".
    noun = re.compile(rf"\b{tastes.noun}s (with )?| {tastes.noun}s$")
    return wording.capital(", ".join([parts[0], *(noun.sub("", part) for part in parts[1:])]))


def _bought(leaning: Leaning) -> str:
    return f"{'more' if leaning.multiple > 1 else 'less'} {wording.what(leaning.sets[:1])}"


def _steadiness(tastes: Tastes, factors: list[Taste], groups: list[StoreGroup]) -> float:
    if not factors or len(groups) < 2:
        return float("nan")
    members = np.array([group.members for group in groups])
    middle = len(tastes.places.observed) // 2
    halves, at_home = (slice(middle), slice(middle, None)), []
    for learnt, judged in (halves, halves[::-1]):
        centres = members @ _coordinates(tastes, factors, learnt) / members.sum(axis=1)[:, None]
        points = _coordinates(tastes, factors, judged)
        nearest = np.square(points[:, None] - centres).sum(axis=2).argmin(axis=1)
        at_home.append((nearest == members.argmax(axis=0))[points.any(axis=1)])
    judgements = np.concatenate(at_home)
    return float(judgements.mean()) if len(judgements) else float("nan")
