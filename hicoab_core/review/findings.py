"""What a review finds, and the order in which it is told."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from hicoab_core.sales.history import Reward

LEADING = 3
NOTHING_CLEAR = "Nothing in these sales stands out from their usual ups and downs"


@dataclass(frozen=True, eq=False)
class Exhibit:
    """The small table behind a finding, and how to draw it.

    The index holds labels. The first column is drawn, as money unless it is named `share`. Bars
    take 90% intervals from any `low` and `high`. Upright ones stand out where `marked` is true.
    """

    title: str
    table: pd.DataFrame


@dataclass(frozen=True, eq=False)
class ShopFinding:
    """One thing that the sales show. All text is plain.

    Attributes
    ----------
    kind
        One of those that docs/methods/review.md lists.
    money
        What the thing described adds to a year's `measure`, or takes from it if negative, against
        the comparison that the finding names. It is not what acting on it would gain.
    products
        The ids of the products that it is about, the most important first.
    page
        The dashboard's page for the next step, if there is one.
    clear
        Whether it stands out from noise. One that does not is only worth a line.
    familiar
        Whether an owner probably knows it already, as with the busiest day.
    """

    kind: str
    sentence: str
    detail: str = ""
    next_step: str = ""
    money: float = 0.0
    exhibit: Exhibit | None = None
    products: tuple[str, ...] = ()
    measure: Reward = "revenue"
    page: str = ""
    clear: bool = True
    familiar: bool = False


@dataclass(frozen=True, eq=False)
class Review:
    """The `findings` in order of importance, and the questions that were `inconclusive`."""

    findings: tuple[ShopFinding, ...]
    inconclusive: tuple[ShopFinding, ...]

    @classmethod
    def of(cls, found: Iterable[ShopFinding]) -> "Review":
        """Rank news before the familiar, and by money. Each kind has a turn before any has two."""
        ranked = sorted(found, key=lambda each: (each.familiar, -abs(each.money)))
        clear = [each for each in ranked if each.clear]
        kinds = [each.kind for each in clear]
        turns = {each: kinds[:place].count(each.kind) for place, each in enumerate(clear)}
        inconclusive = tuple(each for each in ranked if not each.clear)
        return cls(tuple(sorted(clear, key=turns.__getitem__)), inconclusive)

    @property
    def leading(self) -> tuple[ShopFinding, ...]:
        return self.findings[:LEADING]
