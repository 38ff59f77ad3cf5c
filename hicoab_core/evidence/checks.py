"""The checks behind a verdict that apply to either method."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, deviations
from hicoab_core.evidence.verdict import Check
from hicoab_core.sales.history import Offers

BLOCKS_QUESTION = "Do shelves and prices help predict stretches of time the model has not seen?"
PLACEBO_QUESTION = "Does the link vanish when shelves and prices are shifted to the wrong dates?"
FORWARD_QUESTION = "Do they help predict the latest periods from the earlier ones?"
MORE_HISTORY = "Add more history, or test the change before relying on it."
# One-sided 95% point of the normal distribution.
CLEAR = 1.645
# Lines and categories are a second look at the same periods, so they have to clear a higher bar.
CERTAIN = 2.5
# The spread of log price, and the share of the range changing, below which little is learnt.
LEAST_PRICE_SPREAD = 0.02
LEAST_RANGE_CHANGE = 0.02
NO_SPREAD = 1e-6  # what rounding leaves of a constant price
LEAST_UNPROMOTED_SHARE = 0.1
ENOUGH_PERIODS = 20
# Up to this share of placebos may match the real score and leave a doubt, not a failure.
MOST_PLACEBOS_AS_GOOD = 0.1
# Shares of squared error saved: one that is noticeable, and one that a plan can rest on.
LEAST_SKILL, USEFUL_SKILL = 0.005, 0.05
# Lines are far noisier than totals and far more numerous, so a smaller share counts.
LEAST_LINE_SKILL = 0.02


def skill_check(question: str, table: pd.DataFrame, decisive: bool = True) -> Check:
    """Compare held-out errors with those of the no-action baseline.

    `table` has period, actual, predicted and baseline. A holdout too short to be `decisive`
    passes on any improvement and fails only when it is clearly worse.
    """
    skill, t_statistic = _skill(table)
    finding = f"Squared error is {_compared(skill)} for a forecast that ignores shelves and prices."
    if (skill >= USEFUL_SKILL and t_statistic >= CLEAR) if decisive else skill >= LEAST_SKILL:
        return Check(question, "pass", finding)
    if skill > 0:
        doubt = "That is too little to rely on."
        if skill >= USEFUL_SKILL:
            doubt = "But the saving is too uneven over time to be sure of."
        return Check(question, "warn", f"{finding} {doubt}", MORE_HISTORY)
    return Check(
        question, "fail" if decisive or t_statistic <= -CLEAR else "warn", finding, MORE_HISTORY
    )


def skilful_levels(losses: pd.DataFrame) -> dict[str, float]:
    """Return the share of held-out loss saved, at each level where that is clear of chance."""
    found = {}
    for level, table in losses.groupby("level", sort=False) if len(losses) else ():
        saved = table["baseline_loss"] - table["loss"]
        skill = saved.sum() / max(table["baseline_loss"].sum(), 1.0)
        if skill >= LEAST_LINE_SKILL and _t_statistic(saved.to_numpy()) >= CERTAIN:
            found[str(level)] = float(skill)
    return found


def with_line_skill(on_totals: Check, levels: dict[str, float]) -> Check:
    """Return a `skill_check` that passes if any of the `skilful_levels` does."""
    if not levels:
        return on_totals
    names = {"lines": "single products", "categories": "categories"}
    savings = (f"{min(skill, 0.99):.0%} lower for {names[name]}" for name, skill in levels.items())
    finding = f"Error is {' and '.join(savings)} than if prices and promotions are ignored."
    totals = "Locations' totals" + (
        " are predicted better too." if on_totals.status == "pass" else " show no clear saving."
    )
    return Check(on_totals.question, "pass", f"{finding} {totals}")


def placebo_check(real: float, placebos: Sequence[float]) -> Check:
    """Compare a score for the real actions with the scores of actions shifted in time."""
    question = PLACEBO_QUESTION
    as_good = sum(placebo >= real for placebo in placebos)
    advice = "Season or trend may be posing as an effect of the shelf. " + MORE_HISTORY
    if as_good == 0 and real > 0:
        finding = f"The real dates explain sales better than all {len(placebos)} shifted versions."
        return Check(question, "pass", finding)
    if real <= 0:
        return Check(question, "fail", "Even the real dates do not explain sales.", advice)
    finding = (
        f"{as_good} of {len(placebos)} shifted versions explain sales as well as the real dates."
    )
    return Check(
        question,
        "warn" if as_good <= MOST_PLACEBOS_AS_GOOD * len(placebos) else "fail",
        finding,
        advice,
    )


def variation_checks(offers: Offers) -> tuple[Check, ...]:
    """Check that prices or range moved enough to learn from, and prices apart from promotions."""
    pair = offers.pairs()
    price = deviations(pair, np.log(offers.price))
    checks = [_variation_check(float(price.std()), _range_change(offers, pair))]
    if price.std() >= LEAST_PRICE_SPREAD and offers.levers.any():
        levers = np.column_stack([deviations(pair, lever) for lever in offers.levers.T])
        checks += [_separation_check(price, levers)] if np.abs(levers).max() > 1e-9 else []
    return tuple(checks)


def price_spread(offers: Offers) -> float:
    """The standard deviation of log price, for the same product and location."""
    return float(deviations(offers.pairs(), np.log(offers.price)).std())


def history_length_checks(offers: Offers) -> tuple[Check, ...]:
    """A warning where history is too short for its own tests to mean much."""
    periods = len(np.unique(offers.period))
    if periods >= ENOUGH_PERIODS:
        return ()
    finding = f"There are only {periods} periods; the tests above need about {ENOUGH_PERIODS}."
    return (Check("Is the history long enough?", "warn", finding, MORE_HISTORY),)


def _skill(table: pd.DataFrame) -> tuple[float, float]:
    """Return the share of the baseline's squared error that is saved, and its t statistic."""
    baseline_loss = (table["actual"] - table["baseline"]) ** 2
    saved = baseline_loss - (table["actual"] - table["predicted"]) ** 2
    skill = float(saved.sum() / max(baseline_loss.sum(), np.finfo(float).tiny))
    return skill, _t_statistic(saved.groupby(table["period"]).sum().to_numpy())


def _compared(skill: float) -> str:
    if abs(skill) < LEAST_SKILL:
        return "about the same as"
    return f"{abs(min(skill, 0.99)):.0%} {'lower' if skill > 0 else 'higher'} than"


def _t_statistic(by_period: Floats) -> float:
    """Return the t statistic of the mean, by batch means so that autocorrelation counts."""
    run_count = max(1, round(len(by_period) ** (2 / 3)))
    runs = np.array([run.sum() for run in np.array_split(by_period, run_count)])
    if len(runs) < 2 or runs.std() == 0:
        return 0.0
    return float(runs.mean() / runs.std(ddof=1) * np.sqrt(len(runs)))


def _range_change(offers: Offers, pair: Ints) -> float:
    """The share of a location's products, over all its history, missing in a typical period."""
    trading_periods = np.bincount(offers.cells()[1])[offers.location]
    return 1 - len(offers) / float((trading_periods / np.bincount(pair)[pair]).sum().round())


def _variation_check(price_spread: float, range_change: float) -> Check:
    question = "Did prices and range vary enough to learn from?"
    prices, shelves = price_spread >= LEAST_PRICE_SPREAD, range_change >= LEAST_RANGE_CHANGE
    moved = f"A product's price typically moved by {price_spread:.0%}"
    if not prices:
        moved = "No price ever changed" if price_spread < NO_SPREAD else "Prices hardly changed"
    finding = (
        f"{moved}, and {range_change:.0%} of a location's products were off the shelf in a "
        "typical period."
    )
    if not (prices or shelves):
        advice = "Try some prices or swaps on purpose: see the Test page, or `hicoab test design`."
        return Check(question, "fail", finding, advice)
    if not prices:
        finding += " Only range changes can be judged."
    if not shelves:
        finding += " Only price changes can be judged."
    return Check(question, "pass", finding)


def _separation_check(price_moves: Floats, lever_moves: Floats) -> Check:
    question = "Did prices also move when promotions did not?"
    slopes = np.linalg.lstsq(lever_moves.T @ lever_moves, lever_moves.T @ price_moves)[0]
    apart = float((price_moves - lever_moves @ slopes).var() / price_moves.var())
    finding = f"{apart:.0%} of price movement was separate from promotions."
    if apart >= LEAST_UNPROMOTED_SHARE:
        return Check(question, "pass", finding)
    advice = "Price and promotion cannot be told apart. Try some price changes with no promotion."
    return Check(question, "warn", finding, advice)
