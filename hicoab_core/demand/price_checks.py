"""How much of a gain rests on the response to price, and how wrong that could be."""

from dataclasses import replace

import numpy as np

from hicoab_core.demand import priors
from hicoab_core.demand.footfall import noticed_rise, traffic_lost
from hicoab_core.demand.gain import Gain, GainModel
from hicoab_core.demand.plan_checks import signed
from hicoab_core.demand.price_readings import PriceReadings, tenth_off
from hicoab_core.evidence.verdict import Check, Status
from hicoab_core.sales.history import Shelves

SENSITIVITY_QUESTION = "Would the gain survive if shoppers answered to price differently?"
AGREEMENT_QUESTION = "Do the different kinds of price change tell the same story?"
FOOTFALL_QUESTION = "Would the gain survive if higher prices slowly drove shoppers away?"
# A smaller loss of shoppers would round to nothing in the finding.
LEAST_TRAFFIC_LOST = 0.001
TEST_IT = "Test the new prices in some locations or periods before rolling them out."
MULTIPLES = np.array([0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0])


def price_checks(
    gain_model: GainModel, current: Shelves, planned: Shelves, gain: Gain
) -> tuple[Check, ...]:
    """Return the checks on the part of a gain that rests on price.

    There are none where prices stay, where there is no gain to lose, or for an older fit.
    """
    repriced = planned.offered & (planned.price != current.price)
    if gain_model.model.correction is None or gain.gain <= 0 or not repriced.any():
        return ()
    readings = gain_model.model.price_readings
    checks = [_sensitivity_check(*break_even(gain_model, current, planned, gain))]
    checks += _footfall_checks(gain_model, current, planned, gain)
    if readings and len(readings.telling) > 1:
        rests_on_price = gain.price_gain > priors.RESTS_ON * gain.gain
        doubtful = readings.disagree and rests_on_price and not readings.tested
        finding = readings_finding(readings)
        if readings.disagree and not doubtful:
            why = "a test has measured it" if readings.tested else "little of this gain rests on it"
            finding = f"Not in history, but {why}. {finding}"
        status: Status = "warn" if doubtful else "pass"
        checks.append(Check(AGREEMENT_QUESTION, status, finding, TEST_IT if doubtful else ""))
    return tuple(checks)


def break_even(
    gain_model: GainModel, current: Shelves, planned: Shelves, gain: Gain
) -> tuple[float | None, float | None]:
    """The multiples of shoppers' sensitivity, below and above 1, at which the gain is gone.

    Each is None where the gain lasts to the end of `MULTIPLES`.
    """
    ranged, from_price = replace(current, offered=planned.offered), []
    for market in map(gain_model.with_sensitivity, MULTIPLES):
        now, moved, repriced = (market.expected(s).sum() for s in (current, ranged, planned))
        from_price.append((repriced - moved) / max(abs(now), 1e-9))
    middle = int(np.searchsorted(MULTIPLES, 1.0))
    gains = gain.gain + np.array(from_price) - from_price[middle]

    def crossing(outward: slice) -> float | None:
        multiples, along = MULTIPLES[outward], gains[outward]
        at = int(np.argmax(along <= 0))
        return float(np.interp(0, along[[at, at - 1]], multiples[[at, at - 1]])) if at else None

    return crossing(slice(middle, None, -1)), crossing(slice(middle, None))


def readings_finding(readings: PriceReadings) -> str:
    """What a tenth off does to a typical product's share, by each source."""

    shown = readings.telling
    told = "; ".join(
        f"{row.source.lower()}, {signed(tenth_off(row.elasticity))}" for row in shown.itertuples()
    )
    change = signed(tenth_off(readings.elasticity))
    lasting = f"A lasting 10% off is taken to change its share by {change}."
    if not readings.disagree:
        return f"They agree on how a typical product answers to price. {lasting}"
    dip = " Sales dip after a cut, so shoppers stock up." if readings.dip else ""
    return (
        f"The kinds of price change disagree on what 10% off does to a product: {told}.{dip} "
        f"{lasting} Prices move only where that pays under every credible reading."
    )


def _footfall_checks(
    gain_model: GainModel, current: Shelves, planned: Shelves, gain: Gain
) -> list[Check]:
    """Compare the lost traffic that would cancel the gain with what the rises could cost."""
    elasticity = gain_model.model.settings.interval.footfall_elasticity
    rise = noticed_rise(gain_model.market, current, planned)
    feared = float(traffic_lost(rise, elasticity, 0.95))
    if feared < LEAST_TRAFFIC_LOST or gain.current_reward <= 0:
        return []
    cancelling = gain.gain / (1 + gain.gain)
    finding = (
        f"Losing {cancelling:.1%} of shoppers would cancel the gain, or fewer if they also buy "
        f"things that are not in these sales. Rises of this size could slowly lose up to "
        f"{feared:.1%}, which neither history nor a short test can show. The interval covers it."
    )
    if cancelling > feared:
        return [Check(FOOTFALL_QUESTION, "pass", finding)]
    advice = "Spare the best sellers, and watch the number of visits for a year."
    return [Check(FOOTFALL_QUESTION, "warn", finding, advice)]


def _sensitivity_check(lower: float | None, higher: float | None) -> Check:
    limits = [f"only {lower:.0%} as sensitive to price as history suggests"] if lower else []
    limits += [f"{higher:.1f} times as sensitive to price as history suggests"] if higher else []
    finding = (
        f"The gain is gone if shoppers are {', or '.join(limits)}."
        if limits
        else f"A gain remains if shoppers ignore price, or mind it {MULTIPLES[-1]:g} times as much."
    )
    least, most = priors.SENSITIVITY_RANGE
    if (lower or 0) < least and (higher or np.inf) > most:
        return Check(SENSITIVITY_QUESTION, "pass", finding)
    return Check(SENSITIVITY_QUESTION, "warn", f"{finding} History can be that far out.", TEST_IT)
