"""Whether a plan stays near history, and whether its gain is clear of zero."""

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors
from hicoab_core.demand.gain import Gain
from hicoab_core.demand.market import Market
from hicoab_core.evidence.fit import Fit
from hicoab_core.evidence.verdict import ANY_CHANGE, Check, Subject, Verdict
from hicoab_core.sales.history import Offers, Reward, Shelves

# A smaller step beyond the record would round to nothing in the finding.
VISIBLE_STRAY = 0.005


def claim_of(reward: Reward, current: Shelves, planned: Shelves, gain: Gain) -> list[Subject]:
    """Return what a move's gain rests on. A move that changes nothing is judged on everything."""
    step = (planned.price - current.price) * (current.offered & planned.offered)
    made: dict[Subject, bool] = {"rises": bool((step > 0).any()), "falls": bool((step < 0).any())}
    if not any(made.values()) or abs(gain.range_gain) > priors.RESTS_ON * abs(gain.gain):
        made["additions"] = bool((planned.offered & ~current.offered).any())
        made["removals"] = bool((current.offered & ~planned.offered).any())
    return [reward, *([kind for kind, found in made.items() if found] or ANY_CHANGE)]


def decision_verdict(
    fit: Fit, reward: Reward, move: tuple[Shelves, Shelves], gain: Gain
) -> Verdict:
    """Judge one decision by the checks on its own kind of change, and by its own interval."""
    claim = claim_of(reward, *move, gain)
    verdict = fit.assessment.about(claim).extended(interval_check(gain)).verdict
    readings = fit.model.price_readings
    disputed = readings and readings.disagree and not readings.tested
    reprices = "rises" in claim or "falls" in claim
    return "weak" if verdict == "supported" and disputed and reprices else verdict


def interval_check(gain: Gain) -> Check:
    question = "Is the gain clear of zero?"
    finding = f"The 90% interval runs from {_end(gain.low)} to {_end(gain.high)}."
    if gain.low > 0:
        return Check(question, "pass", finding)
    if gain.gain > 0:
        return Check(question, "warn", finding, "Test it in the shops first.")
    if gain.low == gain.high:
        finding = "Nothing changes, so there is no gain."
    elif gain.gain == 0:
        finding = f"The gain is no more than chance would have promised. {finding}"
    return Check(question, "fail", finding, "Keep the current shelves, or loosen the rules.")


def straying_check(offers: Offers, market: Market, current: Shelves, planned: Shelves) -> Check:
    """Check the planned shelves' price level and size against the shelves on record.

    Whole shelves are compared, since each price may have been tried while the combination never
    was.
    """
    question = "Does the plan stay near what history shows?"
    open_now = planned.sizes > 0
    if not open_now.any():
        return Check(question, "fail", "The plan stocks nothing.", "Loosen the rules.")
    _, location, cell = offers.cells()
    sizes = np.bincount(cell)
    dearness = np.log(market.in_todays_money(offers) / market.usual_price[offers.product])
    levels = np.bincount(cell, dearness) / sizes
    moves = np.log(planned.price / market.usual_price)
    level = float(moves[planned.offered].mean())
    lowest, highest = np.quantile(levels, priors.TRIMMED_RANGE)
    price_stray = max(lowest - level, level - highest, 0.0)

    fewest, most = current.sizes.astype(float), current.sizes.astype(float)
    np.minimum.at(fewest, location, sizes)
    np.maximum.at(most, location, sizes)
    outside = np.maximum(np.maximum(fewest - planned.sizes, planned.sizes - most), 0)
    size_stray = float(outside[open_now].sum() / max(most[open_now].sum(), 1))

    finding = (
        f"Its prices average {signed(np.expm1(level))} against the usual ones; shelves on record "
        f"ranged from {signed(np.expm1(lowest))} to {signed(np.expm1(highest))}."
    )
    if VISIBLE_STRAY < price_stray <= priors.PRICE_LEEWAY:
        finding += f" That is beyond them, but by less than {100 * priors.PRICE_LEEWAY:.0f} points."
    if size_stray > priors.SIZE_LEEWAY:
        finding += f" Its range size is {size_stray:.0%} beyond any on record."
    if price_stray <= priors.PRICE_LEEWAY and size_stray <= priors.SIZE_LEEWAY:
        return Check(question, "pass", finding)
    advice = "Narrow the price band or limit the changes, and move in steps."
    return Check(question, "warn", finding, advice)


def _end(fraction: float) -> str:
    """Format an interval's end with enough decimals to show which side of zero it is on."""
    decimals = next((d for d in (1, 2, 3) if round(100 * fraction, d)), 1)
    return signed(fraction, decimals)


def signed(fraction: float | Floats, decimals: int = 0) -> str:
    return f"{fraction:+z.{decimals}%}".replace("-", "−")
