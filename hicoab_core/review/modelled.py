"""What a fit adds to a review: what sells more where and when, and how shoppers answer to price."""

from collections.abc import Iterator, Mapping

import pandas as pd

from hicoab_core.demand.price_checks import readings_finding
from hicoab_core.demand.price_readings import tenth_off
from hicoab_core.evidence.fit import Fit
from hicoab_core.factors import wording
from hicoab_core.factors.finding import Factors
from hicoab_core.review.books import percent
from hicoab_core.review.findings import LEADING, Exhibit, ShopFinding
from hicoab_core.review.noise import FALSE_ALARM
from hicoab_core.sales.history import PERIODS_PER_YEAR


def tastes(factors: Factors, names: Mapping[str, str]) -> Iterator[ShopFinding]:
    """Yield the steady factors that move most money, under any `names` that the user gave them."""
    for factor in factors.steady[:LEADING]:
        lead, history = factor.leanings[0], factors.history
        ends = [wording.where(factors, factor, end, 2) for end in (lead.at, lead.against)]
        table = pd.DataFrame({"share": [lead.multiple - 1, lead.contrast - 1]}, ends)
        what, amount = wording.what(lead.sets), "more" if lead.multiple > 1 else "less"
        yield ShopFinding(
            "taste",
            f"{wording.name(factors, factor, names, 2 * wording.LONGEST_NAME)}.",
            wording.sentence(factors, factor),
            f"Give {what} {amount} stock and space {ends[0]}.",
            factor.money * PERIODS_PER_YEAR[history.period_length],
            Exhibit("Share of sales, against the usual", table),
            tuple(history.products.index[lead.members]),
            page="Factors",
            familiar=factor.panel.axis != "place",
        )


def price_response(fit: Fit) -> Iterator[ShopFinding]:
    """Yield what a lasting rise does to a product, if the product-lines `fit` clearly shows it."""
    readings, sound = fit.model.price_readings, fit.assessment.verdict != "unsupported"
    if sound and readings and len(readings.telling) and readings.at(1 - FALSE_ALARM) < 0:
        loss, least, most = (percent(1.1 ** readings.at(q) - 1) for q in (0.5, 0.95, 0.05))
        shares = tenth_off(readings.telling["elasticity"].to_numpy())
        table = pd.DataFrame({"share": shares}, readings.telling["source"])
        yield ShopFinding(
            "price_response",
            f"A lasting 10% price rise costs a typical product about {loss} of its share of units.",
            f"The 90% interval is {least} to {most}. {readings_finding(readings)}",
            "Judge a lasting change by this, and not by what a short deal sells.",
            exhibit=Exhibit("Gain in share from 10% off, by kind of price change", table),
        )
