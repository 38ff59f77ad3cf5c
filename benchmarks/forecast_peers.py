"""Simple forecasts of each location's revenue in later periods, to set beside ours.

Each takes the history, the offers seen, and later offers whose outcomes are hidden, and returns a
forecast for each of `later.cells()`.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.model_selection import PredefinedSplit

from hicoab_core.arrays import Floats
from hicoab_core.features.contexts import ContextSpec
from hicoab_core.features.offers import Offers
from hicoab_core.features.paper.action_spec import MOST_PRODUCT_BLOCKS, ActionSpec
from hicoab_core.features.paper.design import PeriodRewards
from hicoab_core.model.solver import solve
from hicoab_core.progress import silent
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.paper.holdout import Splitter
from hicoab_core.study.paper.model import PaperModel, observations

RECENT_PERIODS = {"day": 28, "week": 8, "month": 3}


def totals(offers: Offers, values: Floats) -> Floats:
    return np.bincount(offers.cells()[2], values)


def product_store_mean(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    return totals(later, _line_means(history, seen)[later.location, later.product])


def recent_mean(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    past = pd.Series(totals(seen, seen.revenue), index=seen.cells()[1])
    means = (
        past.groupby(level=0).tail(RECENT_PERIODS[history.period_length]).groupby(level=0).mean()
    )
    return means.reindex(later.cells()[1]).fillna(means.median()).to_numpy()


def store_and_month(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    model = LinearRegression().fit(_place_and_time(history, seen), totals(seen, seen.revenue))
    return model.predict(_place_and_time(history, later))


def paper_on_totals(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    """Columns for each product, or pooled attributes where the catalogue is too large for that."""
    encoding = "products" if len(history.products) <= MOST_PRODUCT_BLOCKS else "pooled"
    actions = ActionSpec(encoding, attributes=() if encoding == "products" else None)
    splitter = Splitter(history, PeriodRewards.of(seen, "revenue"), (actions, ContextSpec()))
    design = splitter.design(splitter.cells.periods)
    theta = solve(observations(design), splitter.hold_out(None, silent).penalty, tol=1e-3).theta
    model = PaperModel(design.action_encoder, design.context_encoder, theta, 0.0, "revenue")
    return model.expected(history, later, "revenue")


def ridge_on_totals(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    """Totals relative to store size, from store, month and each product's price and promotions."""
    usual = _usual_prices(history, seen)
    spread = np.maximum(seen.levers.std(axis=0), 1e-9)

    def design(offers: Offers) -> Floats:
        moves = 10 * np.nan_to_num(np.log(offers.price / usual[offers.product]))
        at = (offers.cells()[2], offers.product)
        blocks = [
            sparse.coo_array((term, at), shape=(at[0][-1] + 1, len(usual))).toarray()
            for term in (np.ones(len(offers)), moves, *(offers.levers / spread).T)
        ]
        return np.hstack([3 * _place_and_time(history, offers), *blocks])

    period, location, _ = seen.cells()
    revenue = totals(seen, seen.revenue)
    sizes = pd.Series(revenue).groupby(location).mean().reindex(range(len(history.locations)))
    size = sizes.where(sizes > 0, sizes.mean()).to_numpy()
    # Folds of single rows would leak through the other stores of the same period.
    blocks = PredefinedSplit(4 * period // (period.max() + 1))
    model = RidgeCV(alphas=np.logspace(1, 6, 6), cv=blocks, scoring="neg_mean_absolute_error")
    model.fit(design(seen), revenue / size[location])
    return model.predict(design(later)) * size[later.cells()[1]]


def boosted_lines(history: SalesHistory, seen: Offers, later: Offers) -> Floats:
    usual, means = _usual_prices(history, seen), _line_means(history, seen)

    def design(offers: Offers) -> Floats:
        return np.column_stack(
            [
                means[offers.location, offers.product],
                means.mean(axis=0)[offers.product],
                means.mean(axis=1)[offers.location],
                offers.price,
                offers.price / usual[offers.product],
                offers.levers,
                history.dates(offers.period).month,
            ]
        )

    model = HistGradientBoostingRegressor(loss="poisson", random_state=0)
    lines = model.fit(design(seen), seen.revenue).predict(design(later))
    # The log link can run away on bulk orders.
    return totals(later, np.minimum(lines, seen.revenue.max()))


def _line_means(history: SalesHistory, seen: Offers) -> Floats:
    """By location and product. An unseen pair takes the product's mean, else the location's."""
    means = pd.Series(seen.revenue).groupby([seen.location, seen.product]).mean().unstack()
    means = means.reindex(range(len(history.locations)), columns=range(len(history.products)))
    means = means.fillna(means.mean())
    return means.T.fillna(means.mean(axis=1)).T.to_numpy()


def _usual_prices(history: SalesHistory, seen: Offers) -> Floats:
    medians = pd.Series(seen.price).groupby(seen.product).median()
    return medians.reindex(range(len(history.products))).to_numpy()


def _place_and_time(history: SalesHistory, offers: Offers) -> Floats:
    period, location, _ = offers.cells()
    month = history.dates(period).month - 1
    return np.hstack([np.eye(len(history.locations))[location], np.eye(12)[month]])
