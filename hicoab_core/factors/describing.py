"""The simplest description of each side of a factor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.factors.conditions import Condition, Shape
from hicoab_core.factors.factor import End
from hicoab_core.factors.panels import correlation
from hicoab_core.factors.product_sets import ProductSet, union
from hicoab_core.factors.search import LogMultiples

# Correlations from which products follow a profile, and two profiles are one pattern.
_FOLLOWING, SAME_PATTERN = 0.8, 0.88
MOST_LABELS = 3
_MOST_NAMED = {"value": MOST_LABELS, "word": MOST_LABELS, "phrase": 1, "product": 6}
_SHORTLIST = 8
# A level belongs to an end of a factor from this part of the way out to it.
_REACH = 0.45
# The part of the variance that a further name must explain to be worth reading.
_WORTH_A_VALUE, _WORTH_A_PRODUCT = 0.04, 0.08
# The t statistic from which a set clearly follows a profile. The first to be named needs less.
_CLEAR, _CLEAR_FIRST = 3.3, 2.0
# A level is rare if it has less than this part of the rows that the commonest has.
_RARE = 0.06
# A set is not named again unless more than this part of it is still unnamed.
_LEAST_UNNAMED = 0.4
_TIE_BREAK = 0.005


@dataclass(frozen=True, eq=False)
class Profile:
    """How a log multiple runs over a panel's rows, with each row's precision and level."""

    values: Floats
    weights: Floats
    level: Ints

    @classmethod
    def of(cls, logs: LogMultiples, members: Bools, shape: Shape) -> "Profile":
        """Return the profile of `members` against other products, as the sales show it."""
        scores, weights = (table[:, 0] for table in logs.contrasts(members[:, None]))
        return cls._smoothed(logs, scores, weights, shape)

    @classmethod
    def of_loadings(
        cls, logs: LogMultiples, loadings: Floats, weights: Floats, shape: Shape
    ) -> "Profile":
        """Return the profile of a factor of Θ̂, from each row's loading and precision (`weights`).

        The profile is set to zero at rare levels, such as a segment of two stores in a chain of
        seventy, so that they are never named as an end of the factor.
        """
        profile = cls._smoothed(logs, loadings, weights, shape)
        rows_at_its_level = (shape.level[:, None] == shape.level).sum(axis=1)
        rare = rows_at_its_level < _RARE * rows_at_its_level.max()
        return replace(profile, values=np.where(rare, 0.0, profile.values))

    @classmethod
    def _smoothed(
        cls, logs: LogMultiples, scores: Floats, weights: Floats, shape: Shape
    ) -> "Profile":
        """Return the shape's fit to the rows' `scores`, plus the mean residual at each level."""
        values, terms = np.zeros(len(scores)), shape.basis.shape[1]
        if terms < len(shape.labels):
            design, root = np.column_stack([shape.basis, logs.controls]), np.sqrt(weights)
            slopes = np.linalg.lstsq(design * root[:, None], scores * root)[0]
            values, scores = shape.basis @ slopes[:terms], scores - design @ slopes
        values += cls(scores, weights, shape.level).by_level()[shape.level] * (shape.level >= 0)
        return cls(values - weights @ values / (weights.sum() + 1e-12), weights, shape.level)

    @property
    def skew_sign(self) -> int:
        return 1 if self.weights @ self.values**3 >= 0 else -1

    def by_level(self) -> Floats:
        known = self.level >= 0
        level, weights = self.level[known], self.weights[known]
        return sum_by(level, weights * self.values[known]) / (sum_by(level, weights) + 1e-12)

    def ends(self, cyclic: bool) -> tuple[list[int], list[int]]:
        """The levels at the top and at the bottom: the furthest first, or as a run of months."""
        means = self.by_level()
        top, bottom = (_end(sign * means, cyclic) for sign in (1, -1))
        return top, bottom

    def likeness(self, other: Floats) -> float:
        """The size of the weighted correlation with another profile's values."""
        return float(abs(correlation(self.values, other, self.weights)))


def _end(means: Floats, cyclic: bool) -> list[int]:
    far = means > _REACH * max(means.max(), 0)
    if not cyclic or not far.any() or far.all():
        return [int(at) for at in np.argsort(-means)[: far.sum()]]
    first = last = int(means.argmax())
    while far[(first - 1) % len(far)]:
        first -= 1
    while far[(last + 1) % len(far)]:
        last += 1
    return [at % len(far) for at in range(first, last + 1)]


def named_ends(
    condition: Condition, shape: Shape, up: list[int], down: list[int]
) -> tuple[End, End]:
    """Return the ends with these levels. One with most levels, or too many to say, is unnamed."""
    if condition.kind.endswith("amount"):
        up, down = ([at for at in end if at != 1] for end in (up, down))
    ends = [
        End(np.isin(shape.level, end), tuple(filter(None, (shape.labels[at] for at in end))))
        for end in (up, down)
    ]
    wide = int(len(up) <= len(down))
    size, levels = len((up, down)[wide]), len(np.unique(shape.level[shape.level >= 0]))
    many = size > MOST_LABELS and condition.kind in ("location kind", "kind")
    if (many or size > max(levels / 2, 1)) and ends[1 - wide].labels:
        ends[wide] = End(~ends[1 - wide].rows & (shape.level >= 0), ())
    return ends[0], ends[1]


def explained(logs: LogMultiples, members: Bools, basis: Floats) -> float:
    """The part of some products' variation over rows that a basis accounts for."""
    contrasts = (each.contrasts(members[:, None]) for each in (logs, logs.given(basis)))
    before, after = ((precision * scores**2).sum() for scores, precision in contrasts)
    return float(np.clip(1 - after / (before + 1e-12), 0, 1))


@dataclass(frozen=True, eq=False)
class Explanation:
    """The sets that `lead` a profile, and those that go the `other` way, with their R² as `fit`."""

    lead: tuple[ProductSet, ...]
    other: tuple[ProductSet, ...]
    fit: float
    leads_upward: bool


class Describer:
    """Names the products that follow a profile, with as few values of one attribute as will do."""

    def __init__(self, logs: LogMultiples, profile: Profile, shape: Shape, sales: Floats) -> None:
        self._logs, self._profile, self._shape = logs, profile, shape
        along = logs.beyond_controls(profile.values[:, None])
        along = along * np.sign(along.T @ (profile.weights * profile.values))
        along = along.sum(axis=1)
        information = along**2 @ logs.weights + 1e-12
        self._slopes = along @ (logs.weights * logs.values) / information
        left = (logs.weights * (logs.values - np.outer(along, self._slopes)) ** 2).sum(axis=0)
        degrees = logs.degrees(logs.weights) - 1
        typical = np.median((left / np.maximum(degrees, 1))[logs.weights.any(axis=0)])
        # With no rows to spare, as where each location is its own level, the weights must do.
        self._noise = max(float(typical), 1e-9) if degrees.max() >= 2 else 1.0
        self._variances = self._noise / information
        self._weights = np.where(information > 1e-9, information * np.sqrt(sales), 0.0)

    def describe(self, sets: Sequence[ProductSet]) -> Explanation | None:
        """Return the sets that best tell each side of the profile, or None if no set follows it."""
        sets = [each for each in sets if self._weights @ each.members > 0]
        nobody = np.zeros(len(self._slopes), dtype=bool)
        (lead, score), sign = max(
            ((self._best_side(sets, sign, nobody), sign) for sign in (1, -1)),
            # Of two equal halves of the range, the one that rises at the narrower end reads better.
            key=lambda found: found[0][1] + _TIE_BREAK * found[1] * self._profile.skew_sign,
        )
        if not lead:
            return None
        other, both = self._best_side(sets, -sign, union(lead))
        other = other if both > score + self._cost(lead) else ()
        fit = self._fit(union(lead), union(other) if other else nobody)
        return Explanation(lead, other, fit, sign > 0)

    def _best_side(
        self, sets: Sequence[ProductSet], sign: int, taken: Bools
    ) -> tuple[tuple[ProductSet, ...], float]:
        """The best few sets of one kind on one side, and their fit less the cost of naming them."""
        best: tuple[tuple[ProductSet, ...], float] = (), -np.inf
        pulls = {each: sign * self._t_statistic(each.members, taken) for each in sets}
        clear = sorted(
            (each for each in sets if pulls[each] > (_CLEAR if taken.any() else _CLEAR_FIRST)),
            key=lambda each: (each.form == "product", each.kind, -pulls[each]),
        )
        for _, family in groupby(clear, key=lambda each: each.kind):
            options = [each for each in list(family)[:_SHORTLIST] if self._follows(each)]
            chosen: tuple[ProductSet, ...] = ()
            while options and len(chosen) < _MOST_NAMED[options[0].form]:
                fits = [self._fit(union((*chosen, each)), taken) for each in options]
                chosen += (options.pop(int(np.argmax(fits))),)
                if (score := max(fits) - self._cost(chosen)) > best[1] + 1e-9:
                    best = chosen, score
                others = taken | union(chosen)
                options = [
                    o for o in options if sign * self._t_statistic(o.members, others) > _CLEAR
                ]
        return best

    def _follows(self, each: ProductSet) -> bool:
        """Whether a set of products rises and falls with the profile, and not in its own way.

        It does if its own profile correlates closely with this one, or if they differ by no more
        than noise would give: a chi-square below its expected value, the number of levels.
        """
        own = Profile.of(self._logs, each.members, self._shape)
        likeness = self._profile.likeness(own.values)
        chi_square = (1 - likeness**2) * (own.weights @ own.values**2) / self._noise
        return likeness >= _FOLLOWING or bool(chi_square < len(self._shape.labels))

    def _t_statistic(self, members: Bools, taken: Bools) -> float:
        """A set's slope against that of the products not yet named. Zero if it is mostly named."""
        inside, outside = self._weights * (members & ~taken), self._weights * ~(members | taken)
        if inside.sum() <= _LEAST_UNNAMED * (self._weights @ members) or not outside.any():
            return 0.0
        contrast = inside / inside.sum() - outside / outside.sum()
        return float(contrast @ self._slopes / np.sqrt(contrast**2 @ self._variances + 1e-18))

    def _fit(self, members: Bools, taken: Bools) -> float:
        """Return the R² of the products' slopes on three groups: `members`, `taken`, the rest."""
        side = np.where(taken, 2, members.astype(np.int64))
        weights, slopes = self._weights, self._slopes
        slopes = slopes - weights @ slopes / weights.sum()
        between = sum_by(side, weights * slopes) ** 2 / (sum_by(side, weights) + 1e-12)
        return float(between.sum() / (weights @ slopes**2 + 1e-12))

    def _cost(self, sets: Sequence[ProductSet]) -> float:
        """Return the fit that naming these sets must earn: some for each name, and for size.

        A set and all the rest fit equally well, so the smaller of the two costs less.
        """
        names = sum(_WORTH_A_PRODUCT if each.form == "product" else _WORTH_A_VALUE for each in sets)
        return names + _WORTH_A_VALUE * float(self._weights @ union(sets) / self._weights.sum())
