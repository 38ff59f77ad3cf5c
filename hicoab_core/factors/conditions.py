"""The things that a taste may go with: a location's attributes, the season, the weekday."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from hicoab_core.arrays import Floats, Ints
from hicoab_core.factors.headings import spoken_heading, spoken_value, thirds
from hicoab_core.features.calendar_columns import MONTHS
from hicoab_core.sales.history import PERIODS_PER_YEAR, SalesHistory

ConditionKind = Literal[
    "location", "location kind", "location amount", "season", "weekday", "event", "kind", "amount"
]

THIRDS = ("lower", "middling", "higher")
_STEPS = (0.25, 0.5, 0.75)
_LONGEST_SEASON = 6
_PEAK_SHARPNESS = 5.0


@dataclass(frozen=True, eq=False)
class Shape:
    """One way in which sales could follow a condition.

    `basis` has a row for each of a panel's rows, and `level` gives that row's place in `labels`,
    or −1. `prior` is the shape's part of the condition's allowance for false findings.
    """

    basis: Floats
    level: Ints
    labels: tuple[str, ...]
    prior: float = 1.0

    def log_p_value(self, scores: Floats, weights: Floats) -> float:
        """Return the log p-value of a weighted F test of the rows' `scores`, over the `prior`."""
        root, rows = np.sqrt(weights), np.count_nonzero(weights)
        design = np.column_stack([np.ones(len(scores)), self.basis]) * root[:, None]
        scaled = root * (scores - np.average(scores, weights=weights + 1e-12))
        slopes, _, rank, _ = np.linalg.lstsq(design, scaled)
        if not 1 < rank < rows:
            return 0.0
        unexplained = np.sum((scaled - design @ slopes) ** 2) / (scaled @ scaled + 1e-12)
        p_value = special.betainc((rows - rank) / 2, (rank - 1) / 2, min(unexplained, 1.0))
        return float(np.log(max(p_value, 1e-300) / self.prior))


@dataclass(frozen=True, eq=False)
class Condition:
    name: str
    kind: ConditionKind
    shapes: tuple[Shape, ...]


def levelled(level: Ints, labels: tuple[str, ...], prior: float = 1.0) -> Shape:
    """A mean for each level. A row of no known level counts as average."""
    known = level >= 0
    members = (level[:, None] == np.arange(len(labels))).astype(float)
    return Shape((members - members[known].mean(axis=0)) * known[:, None], level, labels, prior)


def location_conditions(history: SalesHistory) -> tuple[Condition, ...]:
    """Return a condition for each location attribute. Those that sort alike count once."""
    found: dict[bytes, Condition] = {}
    for heading, cells in history.locations.items():
        measured = pd.api.types.is_numeric_dtype(cells) and cells.nunique() > 3
        shapes = _amount_shapes(cells) if measured else _kind_shapes(cells)
        if shapes and cells.count() >= len(cells) / 2:
            kind: ConditionKind = "location amount" if measured else "location kind"
            order = cells.rank().to_numpy() if measured else pd.factorize(shapes[0].level)[0]
            found.setdefault(order.tobytes(), Condition(spoken_heading(str(heading)), kind, shapes))
    return tuple(found.values())


def _kind_shapes(cells: pd.Series) -> tuple[Shape, ...]:
    """Return a mean for each value that locations share, or nothing if too few share any."""
    counts = cells.value_counts()
    shared = counts.index[counts > 1].sort_values()
    if len(shared) < 2 or counts[shared].sum() < 0.7 * len(cells):
        return ()
    flag = pd.api.types.is_numeric_dtype(cells) and set(shared) == {0, 1}
    labels = ("No", "Yes") if flag else tuple(map(spoken_value, shared))
    return (levelled(shared.get_indexer(pd.Index(cells)), labels),)


def _amount_shapes(cells: pd.Series) -> tuple[Shape, ...]:
    """A straight line, which is told by thirds, and steps at the quartiles."""
    scores = ((cells - cells.median()) / cells.std()).clip(-2.5, 2.5)
    line = (scores - scores.mean()).fillna(0.0).to_numpy(dtype=float)
    shapes = [Shape(line[:, None], thirds(cells), THIRDS, 0.7)]
    for cut in cells.quantile(_STEPS).unique():
        level = np.where(cells.isna(), -1, 2 * (cells > cut))
        if min((level == 0).sum(), (level == 2).sum()) > 1:
            shapes.append(levelled(level, THIRDS, 0.3 / len(_STEPS)))
    return tuple(shapes)


def season_condition(history: SalesHistory, month: Ints) -> Condition:
    """A yearly wave, a run of months, or a peak. `month` is each row's, with January as 0."""
    labels = MONTHS if history.first_number is None else _twelfths(history)
    angle = 2 * np.pi * month / 12
    waves = np.column_stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])
    runs = [
        ((month - first) % 12 < length).astype(float)[:, None]
        for length in range(1, _LONGEST_SEASON + 1)
        for first in range(12 if length < 6 else 6)
    ]
    shapes = [Shape(waves[:, :2], month, labels, 0.3), Shape(waves, month, labels, 0.1)]
    shapes += [Shape(run, month, labels, 0.4 / len(runs)) for run in runs]
    peaks = np.exp(_PEAK_SHARPNESS * np.cos(angle[:, None] - np.linspace(0, 2 * np.pi, 25)[1:]))
    shapes += [Shape(peak[:, None] / peak.max(), month, labels, 0.2 / 24) for peak in peaks.T]
    return Condition("season", "season", tuple(shapes))


def _twelfths(history: SalesHistory) -> tuple[str, ...]:
    """Where periods are numbered, each twelfth of a year as its first and last number."""
    edges = np.round(np.linspace(0, PERIODS_PER_YEAR[history.period_length], 13)).astype(int)
    return tuple(f"{edges[at] + 1}–{edges[at + 1]}" for at in range(12))
