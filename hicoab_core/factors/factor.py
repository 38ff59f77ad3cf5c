"""One factor as it is told, and the evidence that it is real."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints, ratio, sum_by
from hicoab_core.factors.conditions import Condition, Shape
from hicoab_core.factors.panels import SharePanel
from hicoab_core.factors.product_sets import ProductSet, union
from hicoab_core.factors.spec import Side

Source = Literal["theta", "history"]

# A fold bears a factor out if it shows this part of the effect.
BORNE_OUT = 0.25
# A fold with less than this part of its fair share of an end cannot judge a factor.
_SLIVER = 0.2
# Factor analysts read a congruence below this as two different factors.
STABLE_CONGRUENCE = 0.85


@dataclass(frozen=True, eq=False)
class End:
    """Where or when one end of a factor lies. With no `labels` it is all that the other is not."""

    rows: Bools
    labels: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Leaning:
    """Products that sell `multiple` times their usual share `at` one end of a factor.

    `contrast` is their multiple at the other end. `money` is their gain or loss in an average
    period, and `worth` the same in the periods that it applies to.
    """

    sets: tuple[ProductSet, ...]
    at: End
    multiple: float
    against: End
    contrast: float
    money: float
    worth: float

    @property
    def members(self) -> Bools:
        return union(self.sets)

    @property
    def rises(self) -> Floats:
        """For each row, 1 at the end where these products sell more, and −1 at the other."""
        return np.sign(self.multiple - self.contrast) * (1.0 * self.at.rows - self.against.rows)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Folds of time that bear a factor out, of those that could; and the miss on each fold, as a
    part of the products' sales, when forecast from the other folds without and with the factor.
    """

    folds_agreeing: int
    folds: int
    miss_without: float
    miss_with: float

    @property
    def steady(self) -> bool:
        return self.folds_agreeing == self.folds > 1 and self.miss_with < self.miss_without


@dataclass(frozen=True)
class Rotation:
    """How a factor came out of Θ̂: as one of `count` singular pairs rotated together on `side`.

    `share` is its part of the money-weighted variance of its table, and `congruence` its median
    correlation with the same factor in refits, on whichever side agrees less.
    """

    count: int
    side: Side
    share: float
    congruence: float


@dataclass(frozen=True, eq=False)
class FactorLoadings:
    """A product's loading times a level's is the log multiple that the factor gives it there.

    Levels are locations, months of the year or kinds of day. Weighted by revenue, their loadings
    have mean 0 and standard deviation 1. `rotation` is None where the loadings were measured on
    the sales, and not read from Θ̂.
    """

    products: Floats
    levels: Floats
    rotation: Rotation | None = None

    @property
    def steady(self) -> bool:
        """Whether it is a factor of Θ̂ that comes back in the refits."""
        return self.rotation is not None and self.rotation.congruence >= STABLE_CONGRUENCE

    def signed(self, sign: float | Floats) -> "FactorLoadings":
        """Return the same factor, with both sides flipped if `sign` is negative."""
        return self if sign >= 0 else FactorLoadings(-self.products, -self.levels, self.rotation)


@dataclass(frozen=True, eq=False)
class Untold:
    """A leading factor of Θ̂ for which the sales bear out no wording."""

    panel: SharePanel
    loadings: FactorLoadings

    @property
    def strength(self) -> float:
        """The root mean square of the log multiples that it gives, weighted by revenue."""
        return float(np.sqrt(self.panel.product_shares @ self.loadings.products**2))


@dataclass(frozen=True, eq=False)
class Factor:
    """A taste: products that sell more somewhere or at some time. The first of `leanings` leads.

    `condition_fit` is the part of the leading products' variation over the panel's rows that the
    condition explains; `product_fit` the part of all products' response that the names explain.
    `replaces` holds the factors from the search of history that this one of Θ̂ tells in their place.
    """

    panel: SharePanel
    condition: Condition
    shape: Shape
    leanings: tuple[Leaning, ...]
    condition_fit: float
    product_fit: float
    evidence: Evidence
    loadings: FactorLoadings
    replaces: tuple["Factor", ...] = ()

    @property
    def source(self) -> Source:
        return "theta" if self.loadings.rotation else "history"

    @property
    def money(self) -> float:
        """The revenue moved in an average period. A gain and a loss at one end count once."""
        amounts = [abs(leaning.money) for leaning in self.leanings]
        return max(amounts) if self.leanings[0].at is self.leanings[-1].at else sum(amounts)

    @property
    def steady(self) -> bool:
        return self.evidence.steady


def held_out(panel: SharePanel, leanings: Sequence[Leaning], side: Ints) -> Evidence:
    """Return how well a factor holds in each fold of time, when learnt from the other folds.

    Each fold's sales of the named products are shared out over rows, without and with the
    multiples that the other folds give each `side`: 1 and 2 at the ends, and 0 between them.
    """
    misses, total = np.zeros(2), 0.0
    for leaning in reversed(leanings):
        sold, usual = panel.observed @ leaning.members, panel.expected @ leaning.members
        sold_by_side, usual_by_side = (
            np.array([sum_by(side, fold, 3) for fold in table]) for table in (sold, usual)
        )
        sold_in_others, usual_in_others = (t.sum(axis=0) - t for t in (sold_by_side, usual_by_side))
        learnt = ratio(sold_in_others, usual_in_others, 1.0)
        for at, forecast in enumerate((usual, usual * learnt[:, side])):
            scale = ratio(sold.sum(axis=1), forecast.sum(axis=1))
            misses[at] += np.abs(sold - forecast * scale[:, None]).sum()
        total += sold.sum()
    # The loop ends on the leading products. A fold with a sliver of an end cannot judge it.
    multiples, lead = ratio(sold_by_side, usual_by_side, np.nan), leanings[0]
    share = usual_by_side[:, 1:] / usual_by_side[:, 1:].sum(axis=0)
    judges = (share > _SLIVER / len(share)).all(axis=1)
    shown = (multiples[:, 1] - multiples[:, 2]) / (lead.multiple - lead.contrast)
    agreeing = int(np.count_nonzero(shown[judges] >= BORNE_OUT))
    return Evidence(agreeing, int(judges.sum()), *(misses / total).tolist())
