"""Scoring one run's shelves under the fitted model, to draw it beside a replay."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.planning.stage import Stage
from hicoab_core.replay.past_periods import Markets, PastPeriod, PastPeriods
from hicoab_core.replay.results import Replay
from hicoab_core.sales.shelves import Shelves


def less_optimism(gains: Floats, optimism: float) -> Floats:
    """Take a share off each row of `gains` (trials, periods). A row that loses keeps its loss."""
    return gains * np.where(gains.sum(axis=1, keepdims=True) > 0, 1 - optimism, 1.0)


def rescored(
    markets: Markets,
    chosen: Iterable[tuple[PastPeriod, Shelves]],
    exploring: Bools,
    assessment: Assessment,
    optimism: float = 0.0,
) -> Replay:
    """Return the shelves `chosen` in each period as a replay of one trial, with no ceiling."""
    rows = []
    for then, shelves in chosen:
        market = markets.at(then)
        rewards = (market.expected(each).sum() for each in (then.shop.current, shelves))
        rows.append((then.period, *rewards))
    periods, historical, earned = np.array(rows).T
    return Replay(
        periods=periods.astype(int),
        expected=historical + less_optimism((earned - historical)[None], optimism),
        historical=historical,
        clairvoyant=np.full(len(periods), np.nan),
        exploring=exploring,
        shelves=pd.DataFrame(),
        assessment=assessment,
        aim=markets.reward,
    )


def paper_replay_rescored(stage: Stage, replay: Replay) -> Replay:
    """Score the shelves that the paper's method chose under the product-lines model.

    Its own figure comes from the model that it learns, so it cannot stand beside the others.
    """
    past = PastPeriods(stage.shop, stage.offers, stage.spec, stage.fit.model.shares.frame.lines)

    def chosen() -> Iterator[tuple[PastPeriod, Shelves]]:
        for period, lines in replay.shelves.groupby("period"):
            then = past.at(int(period))
            run = then.shop.current
            offered, price = np.zeros_like(run.offered), run.price.copy()
            offered[:, lines["product"]] = then.shop.trading[:, None]
            price[:, lines["product"]] = lines["price"]
            yield then, replace(run, offered=offered, price=price)

    markets = Markets(stage.fit.model, stage.shop, stage.reward)
    return rescored(markets, chosen(), replay.exploring, stage.fit.assessment)
