"""A few groups of locations that buy alike, cut along the steady factors."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, ratio
from hicoab_core.factors import wording
from hicoab_core.factors.factor import End, Factor, Leaning
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.profiles import Standout, standouts
from hicoab_core.factors.spec import FactorSpec

MOST_GROUPS = 5
# A further group must hold this part of the locations, and explain this part of their differences.
_LEAST_SIZE, _LEAST_GAIN = 0.08, 0.1
# A value held by no more than this part of a group is left out of its name.
_STRAYS = 0.1

Cut = tuple[Factor, End]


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


def group_table(factors: Factors, spec: FactorSpec) -> pd.DataFrame:
    labels = store_groups(factors, spec).labels
    return pd.DataFrame({"location": factors.history.locations.index, "group": labels})


def store_groups(factors: Factors, spec: FactorSpec) -> LocationGroups:
    """Return the user's groups, with any location that is in none put in its suggested one."""
    local = [each for each in factors.searched if each.steady and each.panel is factors.places]
    placed = {location: name for name, ids in spec.groups.items() for location in ids}
    suggested = zip(factors.history.locations.index, _suggested(factors, local), strict=True)
    labels = tuple(placed.get(location, label) for location, label in suggested)
    sales = pd.Series(factors.places.sold.sum(axis=1)).groupby(list(labels)).sum()
    groups = []
    for name in sales.sort_values(ascending=False, kind="stable").index:
        members = np.array([label == name for label in labels])
        groups.append(StoreGroup(name, members, *standouts(factors, members)))
    return LocationGroups(labels, tuple(groups), _steadiness(factors, local, groups))


def _coordinates(factors: Factors, local: list[Factor], folds: slice = slice(None)) -> Floats:
    """Locations by the sets that the factors name, scaled so that distance is chi-square's."""
    members = np.transpose([leaning.members for factor in local for leaning in factor.leanings])
    panel = factors.places
    sold, usual = (table[folds].sum(axis=0) @ members for table in (panel.observed, panel.expected))
    return (ratio(sold, usual, 1.0) - 1) * np.sqrt(panel.sold.sum(axis=0) @ members)


def _suggested(factors: Factors, local: list[Factor]) -> list[str]:
    """Return each location's group, from cuts at the ends of each factor that explain enough."""
    count = len(factors.history.locations)
    if not local:
        return [f"All {factors.noun}s"] * count
    points = _coordinates(factors, local)

    def scatter(members: Bools) -> float:
        return float(points[members].var(axis=0).sum() * members.sum())

    leaves: list[tuple[Bools, tuple[Cut, ...]]] = [(np.ones(count, dtype=bool), ())]
    total, least = scatter(leaves[0][0]), max(1, round(_LEAST_SIZE * count))
    for factor in local:
        ends = [leaning.at for leaning in factor.leanings]
        ends += [] if factor.condition.kind == "location" else [factor.leanings[0].against]
        for end, (members, cuts) in ((end, leaf) for end in ends for leaf in list(leaves)):
            inside, outside = members & end.rows, members & ~end.rows
            if len(leaves) == MOST_GROUPS or min(inside.sum(), outside.sum()) < least:
                continue
            gain = (scatter(members) - scatter(inside) - scatter(outside)) / total
            # Cuts along one condition keep the names short, so they have less to prove.
            plain = all(cut[0].condition is factor.condition for cut in cuts)
            if gain >= (_LEAST_GAIN / 4 if plain else _LEAST_GAIN):
                leaves = [leaf for leaf in leaves if leaf[0] is not members]
                leaves += [(part, (*cuts, (factor, end))) for part in (inside, outside)]

    labels, unknown = np.empty(count, dtype=object), np.zeros(count, dtype=bool)
    for number, (members, cuts) in enumerate(leaves, 1):
        name = _name(factors, members, cuts) if cuts else f"All {factors.noun}s"
        labels[members] = f"{name} ({number})" if name in labels else name
        for factor, _ in cuts:
            unknown |= members & (factor.shape.level < 0) & (factor.condition.kind != "location")
    # A location with a blank in the table goes with those that it buys like.
    centres = pd.DataFrame(points[~unknown]).groupby(labels[~unknown]).mean()
    for at in np.flatnonzero(unknown & (len(centres) == len(leaves))):
        labels[at] = np.square(centres - points[at]).sum(axis=1).idxmin()
    return labels.tolist()


def _name(factors: Factors, members: Bools, cuts: tuple[Cut, ...]) -> str:
    """What the members have in common, under each condition that set them apart."""
    parts: list[str] = []
    for condition in dict.fromkeys(factor.condition for factor, _ in cuts):
        own = [cut for cut in cuts if cut[0].condition is condition]
        factor, end = next((cut for cut in own if cut[1].rows[members].all()), own[-1])
        inside = bool(end.rows[members].all())
        levels = np.bincount(factor.shape.level[members] + 1)[1:]
        held = [factor.shape.labels[at] for at in np.flatnonzero(levels > _STRAYS * members.sum())]
        if condition.kind == "location" and (members.sum() > 2 or not held):
            leanings = [each for each in factor.leanings if each.at is end and inside]
            parts += [f"{factors.noun}s that buy {_bought(each)}" for each in leanings[:1]]
        elif 0 < len(held) <= 2 - (bool(parts) and not inside and bool(end.labels)):
            parts.append(wording.places(factors, factor, held))
        elif parts and end.labels:
            parts.append(("" if inside else "not ") + wording.places(factors, factor, end.labels))
        parts = parts or [f"other {factors.noun}s"]
    # "Value stores" and "TX stores" make "Value stores, TX".
    noun = re.compile(rf"\b{factors.noun}s (with )?| {factors.noun}s$")
    return wording.capital(", ".join([parts[0], *(noun.sub("", part) for part in parts[1:])]))


def _bought(leaning: Leaning) -> str:
    return f"{'more' if leaning.multiple > 1 else 'less'} {wording.what(leaning.sets[:1])}"


def _steadiness(factors: Factors, local: list[Factor], groups: list[StoreGroup]) -> float:
    if not local or len(groups) < 2:
        return float("nan")
    members = np.array([group.members for group in groups])
    middle = len(factors.places.observed) // 2
    halves, at_home = (slice(middle), slice(middle, None)), []
    for learnt, judged in (halves, halves[::-1]):
        centres = members @ _coordinates(factors, local, learnt) / members.sum(axis=1)[:, None]
        points = _coordinates(factors, local, judged)
        nearest = np.square(points[:, None] - centres).sum(axis=2).argmin(axis=1)
        at_home.append((nearest == members.argmax(axis=0))[points.any(axis=1)])
    judgements = np.concatenate(at_home)
    return float(judgements.mean()) if len(judgements) else float("nan")
