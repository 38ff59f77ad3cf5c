"""Where margin leaks away: below cost, rising costs, spoilage, markdowns and empty shelves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, ratio, sum_by, sum_on_grid
from hicoab_core.promotions.comparisons import DEPTH_EDGES, DEPTH_NAMES
from hicoab_core.review.books import ShopBooks, bars, largest, percent, some
from hicoab_core.review.findings import Exhibit, ShopFinding
from hicoab_core.review.noise import FEWEST_SPARE, Coefficient, regress
from hicoab_core.sales.values.cells import Cells
from hicoab_core.sales.values.numbers import parse_flags

# A cost has risen if it is up by this share, and the price has covered under half of the rise.
LEAST_COST_RISE = 0.03
# A cost that changes in fewer than this share of weeks is a quoted one, with no noise in it.
QUOTED_COST = 0.2
# Any other must have risen by this many standard deviations of its own earlier swings.
BEYOND_SWINGS = 3.0


def margin_leaks(books: ShopBooks) -> Iterator[ShopFinding]:
    costed = (_below_cost, _cost_rises, _spoilage, _deep_discounts)
    for question in (*(costed if books.history.has_costs else ()), _markdowns, _stock_outs):
        yield from question(books)


def _leak(
    books: ShopBooks, kind: str, lost: Floats, sentence: str, detail: str, advice: str
) -> ShopFinding:
    """Make a finding from what each product `lost` in a year.

    In `advice`, {} stands for the products that lost most.
    """
    worst = largest(lost, lost > 0)
    exhibit = Exhibit("Lost in a year, by product", bars(-lost, books.labels("product"), worst))
    advice, ids = advice.format(some(books.names(worst[:3]))), books.ids(worst)
    return ShopFinding(kind, sentence, detail, advice, -lost.sum(), exhibit, ids, "profit")


def _below_cost(books: ShopBooks) -> Iterator[ShopFinding]:
    """Name the products that make nothing."""
    weekly, sold = books.by_product(books.offers.rewards("profit")), books.units > 0
    # One bad stretch is not enough: it must lose over all history, or in most recent weeks.
    mostly = books.yearly(sold * np.where(weekly <= 1e-9, 1.0, -1.0)) > 0
    losers = (books.yearly(weekly) <= 1e-9) & (mostly | (weekly.sum(axis=0) < 0))
    losers &= books.yearly(books.units) > 0
    lost = np.maximum(-books.yearly(weekly), 1e-9) * losers
    if books.material(books.yearly(books.revenue) @ losers) or books.material(lost.sum()):
        what, amount = some(books.names(largest(lost, losers))), books.money(round(lost.sum(), 2))
        sentence = f"Selling {what} at or below cost loses {amount} a year."
        detail = f"That is on sales of {books.money(books.yearly(books.revenue) @ losers)}."
        advice = "Check the cost of {}, then raise the price or stop the discounts."
        yield _leak(books, "loses_money", lost, sentence, detail, advice)


def _cost_rises(books: ShopBooks) -> Iterator[ShopFinding]:
    """Compare the last quarter's unit costs with a year earlier, or else with the first quarter."""
    length = min(max(books.quarter, 6), books.weeks // 2)
    now = np.arange(books.weeks - length, books.weeks)
    then = now - min(books.year, now[0]) if length > FEWEST_SPARE else now[:0]
    units, offers = books.units, books.offers
    cost, price = (
        pd.DataFrame(ratio(books.by_product(offers.units * each), units, np.nan))
        for each in (offers.cost, books.mechanics.with_rates(offers).regular)
    )
    quoted = (cost.ffill().pct_change().abs() > 1e-6).sum() < QUOTED_COST * cost.count()
    old_cost, old_price = cost.iloc[then].mean(), price.iloc[then].mean()
    rise = cost.ffill().iloc[-1].where(quoted, cost.iloc[now].mean()) - old_cost
    passed_on = price.ffill().iloc[-1].where(quoted, price.iloc[now].mean()) - old_price
    found = ((rise > LEAST_COST_RISE * old_cost) & (passed_on < rise / 2)).to_numpy()
    if not found.any():
        return
    share = np.log((cost / price).clip(lower=1e-9).to_numpy())
    noise = regress(np.nan_to_num(share[now] - share[then]), now)
    swing = pd.DataFrame(share[: then[-1] + 1]).std().to_numpy()
    found = found & (quoted.to_numpy() | noise.clear() & (noise.value > BEYOND_SWINGS * swing))
    yearly_units = units[now].mean(axis=0) * books.year
    lost = np.where(found, (rise - passed_on.clip(lower=0)) * yearly_units, 0)
    if books.material(lost.sum()):
        top = int(lost.argmax())
        what, amount = some(books.names(largest(lost, lost > 0))), books.money(lost.sum())
        sentence = f"Costs rose and prices did not follow on {what}, which takes {amount} a year."
        detail = (
            f"Since {books.when(then[-1])}, the cost of {books.names([top])[0]} has moved "
            f"{percent(rise[top] / old_cost[top], True)} and its price "
            f"{percent(passed_on[top] / old_price[top], True)}."
        )
        yield _leak(books, "cost_rise", lost, sentence, detail, "Reprice {}, or buy elsewhere.")


def _spoilage(books: ShopBooks) -> Iterator[ShopFinding]:
    costs, offers = books.reading.costs, books.offers
    rates = pd.Series(costs.stated_losses or costs.loss_rates, dtype=float)
    rate = rates.reindex(books.history.products.index).fillna(0).to_numpy()
    spent = books.yearly(books.by_product(offers.cost * offers.units))
    # Where the user added the losses to the costs, those already cover all that was bought.
    bought = spent if costs.loss_rates else spent / (1 - rate)
    lost, gross = bought * rate, books.yearly(books.revenue).sum() - bought @ (1 - rate)
    if books.material(lost.sum()):
        top = int(lost.argmax())
        share = f", or {percent(lost.sum() / gross)} of gross profit" if gross > 0 else ""
        sentence = f"Spoilage costs about {books.money(lost.sum())} a year{share}."
        detail = (
            f"That is at the loss rates in your files. {books.names([top])[0]} costs most, "
            f"with {percent(rate[top])} of it lost."
        )
        advice = "Order {} in smaller lots, and count what is lost in their prices."
        yield _leak(books, "spoilage", lost, sentence, detail, advice)


def _deep_discounts(books: ShopBooks) -> Iterator[ShopFinding]:
    """Find the depth from which a stated discount sells below cost, whatever it adds in units."""
    if not books.mechanics.rate_scale.any():
        return
    at, reading = int(books.mechanics.rate_scale.argmax()), books.reading
    offers = books.offers.take(books.week >= books.latest[0])
    product, rate, profit = offers.product, offers.levers[:, at], offers.rewards("profit")
    # A period's total nets deep discounts against other sales, so use its rows if all are kept.
    if (rows := reading.kept_rows) is not None:
        first, end = books.dates(np.array([books.latest[0], books.weeks]))
        rows = rows[pd.to_datetime(rows["day"], unit="D").between(first, end, "left")]
        rows = rows[~rows["waiting"]].eval("profit = revenue - cost * units")
        ids = [reading.pooled.get(label, label) for label in rows["label:product"]]
        found = books.history.products.index.get_indexer(ids)
        if np.isclose(rows["profit"].sum(), profit.sum()) and (found >= 0).all():
            cells = Cells.coded(*pd.factorize(rows[f"extra:{books.mechanics.names[at]}"]))
            rate = np.nan_to_num(parse_flags(cells, reading.options.decimal))
            product, profit = found, np.nan_to_num(rows["profit"])
    band = np.digitize(np.abs(rate) / books.mechanics.rate_scale[at], DEPTH_EDGES[1:-1], True)
    profits = sum_on_grid((band, product), profit, (len(DEPTH_NAMES), len(books.pooled)))
    profits *= books.year / len(books.latest)
    table = pd.DataFrame({"amount": profits.sum(axis=1)}, DEPTH_NAMES)
    deep = int(np.flatnonzero(np.r_[True, table["amount"][1:] > 0])[-1]) + 1
    if books.material((lost := -profits[deep:].sum(axis=0)).sum()):
        depth, amount = f"{DEPTH_EDGES[deep]:.0%}", books.money(lost.sum())
        sentence = f"Sales at over {depth} off lose {amount} a year."
        detail = f"All other sales make {books.money(profits[:deep].sum())}."
        advice = f"Stop discounts of over {depth}, starting with {{}}."
        finding = _leak(books, "discounts", lost, sentence, detail, advice)
        yield replace(finding, exhibit=Exhibit("Profit a year, by discount", table))


def _markdowns(books: ShopBooks) -> Iterator[ShopFinding]:
    """Value sales that the file marks as cleared against the line's last price that was not."""
    offers = books.offers
    marked = (offers.levers > 0) @ books.mechanics.clearance
    if not marked.any():
        return
    full = pd.Series(np.where(marked, np.nan, offers.price)).groupby(offers.pairs()).ffill()
    weekly = books.by_product(np.nan_to_num(full - offers.price) * offers.units)
    lost, given = books.yearly(weekly), regress(weekly[books.latest].sum(axis=1), books.latest)
    if given.clear() and given.value > 0 and books.material(lost.sum()):
        before = books.money(weekly[-2 * books.year : -books.year].sum())
        trend = f", against {before} the year before" if books.weeks >= 2 * books.year else ""
        sentence = f"Marking stock down gives up about {books.money(lost.sum())} a year{trend}."
        detail = "Each markdown is valued against the product's last full price."
        yield _leak(books, "markdowns", lost, sentence, detail, "Order less of {}.")


def _stock_outs(books: ShopBooks) -> Iterator[ShopFinding]:
    """Set lines that ran out against their rate when in stock, at that period's level of trade."""
    offers = books.offers
    if not offers.ran_out.any():
        return
    stocked, pair = offers.ran_out == 0, offers.pairs()
    usual = ratio(sum_by(pair, offers.units * stocked), sum_by(pair, stocked))[pair]
    sold, due = (sum_by(offers.period, each * stocked) for each in (offers.units, usual))
    missed = (usual * ratio(sold, due, 1.0)[offers.period] - offers.units) * (usual > 0) * ~stocked
    lost, out = books.yearly(books.by_product(missed * offers.price)), pd.Series(missed[~stocked])
    short = Coefficient(np.array(out.mean()), np.array(out.sem()), len(out) - 1)
    if short.clear() and lost.sum() > 0 and books.material(lost.sum()):
        sentence = f"Running out of stock loses about {books.money(lost.sum())} of sales a year."
        detail = (
            f"Products are out of stock in {percent(1 - stocked.mean())} of their "
            f"{books.history.period_length}s. Some of those shoppers will have bought another."
        )
        finding = _leak(books, "stock_outs", lost, sentence, detail, "Hold more of {}.")
        yield replace(finding, measure="revenue", page="Forecast")
