"""The verdict's checks that are particular to the product-lines model."""

from dataclasses import replace

import numpy as np
from scipy import special

from hicoab_core.demand import priors
from hicoab_core.demand.complements import Complements
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.model import LineModel
from hicoab_core.demand.totals import substitution
from hicoab_core.demand.totals.model import TotalFitter
from hicoab_core.evidence.checks import MORE_HISTORY, placebo_check, price_spread
from hicoab_core.evidence.verdict import Check
from hicoab_core.features.categories import follows_categories
from hicoab_core.sales.history import SalesHistory

# A share of new sales with a larger standard deviation is mostly the prior's, so it is not quoted.
UNKNOWN_GROWTH = 0.2


def shifted_actions_check(totals: TotalFitter) -> Check:
    """Score the real shelves, and the same shelves moved to other dates, on equal terms."""
    history, spreads = totals.history, totals.control_spreads
    cells = replace(totals.cells, passing=totals.cells.passing[:, :0])
    noise = TotalFitter(history, cells.without_actions(), spreads).learn_noise()
    period, count = totals.panel.period, len(totals.panel.periods)
    row = np.full((count, len(history.locations)), -1)
    row[period, cells.location] = np.arange(len(period))

    def score(shift: int) -> float:
        source = row[(period + shift) % count, cells.location]
        # A location with gaps is shifted along its own trading periods instead.
        for location in np.unique(cells.location[source < 0]):
            own = np.flatnonzero(cells.location == location)
            source[own] = np.roll(own, -max(1, shift * len(own) // count))
        shifted = TotalFitter(
            history,
            replace(cells, indices=cells.indices[source]),
            spreads,
        )
        return shifted.response(noise).log_odds_of_effect

    shifts = np.unique(
        np.linspace(0.1 * count, 0.9 * count, priors.PLACEBO_SHIFTS).round().astype(int)
    )
    return placebo_check(score(0), [score(shift) for shift in shifts if 0 < shift < count])


def substitution_check(response: substitution.Response) -> Check:
    question = "Does a better shelf raise the total, or only move sales between products?"
    draws = response.sample(substitution.POSTERIOR_DRAWS, np.random.default_rng(0))
    chance = float(np.mean(draws[:, substitution.SPEND] > priors.LEAST_SPEND))
    chance = min(chance, float(special.expit(response.log_odds_of_effect)))
    if chance >= 0.95:
        new = float(np.clip(response.mean[substitution.GROWTH], 0, 1))
        part = "Nearly all" if new > 0.95 else f"About {new:.0%}"
        finding = f"{part} of a product's extra sales are new, not taken from other products."
        if draws[:, substitution.GROWTH].std() > UNKNOWN_GROWTH:
            finding = "Takings follow the shelf, but how many extra sales are new is not known."
        return Check(question, "pass", finding)
    if chance >= 0.5:
        finding = "Totals cannot show whether they follow the shelf, or shoppers spend a fixed sum."
        return Check(question, "warn", finding, MORE_HISTORY)
    finding = "Takings stayed about the same whatever the shelf's prices and range."
    advice = "Expect no gain in revenue. Profit can still rise, so try a plan for profit."
    return Check(question, "fail", finding, advice)


def blended_price_checks(history: SalesHistory, skilful: bool) -> tuple[Check, ...]:
    """A warning where most prices are averages over orders, since a large order earns a cut.

    Such prices flatter a forecast, so one that is still not `skilful` has nothing behind it.
    """
    priced = history.lines[history.lines["price"] > 0]
    cents = 100 * priced["price"].to_numpy()
    weights = np.abs(priced["revenue"].to_numpy()) + 1e-12
    blended = float(np.average(np.abs(cents - cents.round()) > 1e-4, weights=weights))
    if not history.from_orders or blended <= priors.MOST_BLENDED:
        return ()
    finding = (
        f"For {blended:.0%} of sales, buyers at one location paid different prices in the same "
        "period. If large orders get lower prices, price cuts will look better than they are."
    )
    advice = "Use shorter periods, or a column that holds the shelf price."
    question = "Did all shoppers see the same price?"
    return (Check(question, "warn" if skilful else "fail", finding, advice),)


def freak_sale_checks(history: SalesHistory) -> tuple[Check, ...]:
    """A warning where one line sold so much that it is probably a slip or a wholesale order."""
    lines, units = history.lines, history.lines["units"].clip(lower=0)
    top = lines.loc[units.idxmax()]
    limit = max(priors.FREAK_SHARE * units.sum(), priors.FREAK_MULTIPLE * units.quantile(0.99))
    if top["units"] <= limit:
        return ()
    product, location = int(top["product"]), int(top["location"])
    finding = (
        f"{history.product_names[product]} sold {top['units']:,.0f} units at "
        f"{history.location_names[location]} in the period "
        f"{history.period_labels(np.array([int(top['period'])]))[0]}, "
        f"which is {top['units'] / units.sum():.0%} of all sales."
    )
    advice = "Correct or remove that row, and fit again."
    return (Check("Is the history free of freak sales?", "warn", finding, advice),)


def price_response_check(fitter: LineFitter, model: LineModel) -> Check:
    """Passes where dearer products lose sales, within a shelf or across whole shelves."""
    question = "Do shoppers buy less when prices rise?"
    readings = model.price_readings
    within = (
        readings.elasticity if readings else model.correction.modelled if model.correction else 0.0
    )
    overall = (
        model.totals.response.revenue_elasticities(within, model.shares.nesting.independence) - 1
    )
    if readings and readings.at(1 - priors.CREDIBLE) < -priors.LEAST_ELASTICITY:
        finding = f"A 10% rise costs a typical product about {1 - 1.1**within:.0%} of its share."
        return Check(question, "pass", finding)
    moved_together = model.totals.response.log_odds_of_effect > np.log(priors.LEAST_ODDS_OF_EFFECT)
    if moved_together and np.quantile(overall, 1 - priors.CREDIBLE) < -priors.LEAST_ELASTICITY:
        finding = f"A 10% rise in all prices costs about {1 - 1.1 ** overall.mean():.0%} of units."
        return Check(question, "pass", finding)
    if price_spread(fitter.offers) > priors.MIXED_PRICE_SPREAD:
        finding = (
            "Prices swing widely and shoppers do not answer. That happens where one product "
            "stands for many items, so that its price only says which of them were bought."
        )
        advice = "Fit on single items, with the prices that were on the shelf."
        return Check(question, "fail", finding, advice)
    finding = (
        "Units did not clearly fall when prices rose. History cannot say where shoppers would "
        "start to mind, so plans leave prices as they are."
    )
    advice = "Check the price column, and test a rise. The review says what past ones earned."
    return Check(question, "warn", finding, advice, ("rises", "falls"))


def complement_checks(linked: Complements | None) -> list[Check]:
    """Tell of each product or category whose price moves the sales of others with it."""
    if linked is None:
        return []
    findings = (
        f"A 10% rise in the price of {linked.names[leader]} also costs "
        f"{' and '.join(linked.names[at] for at in followers)} about "
        f"{1 - 1.1 ** linked.elasticities[followers].mean():.0%} of units."
        for leader, followers in linked.followers().items()
    )
    finding = f"{' '.join(findings)} Plans and forecasts count this."
    return [Check("Are products that are bought together allowed for?", "pass", finding)]


def effect_checks(
    fitter: LineFitter, model: LineModel, levels: dict[str, float], placebo: Check | None
) -> list[Check]:
    """Check that shelves move takings, and not only the shares of them.

    `levels` are those with held-out skill. A `placebo` that is given is not run again.
    """
    checks = [substitution_check(model.totals.response)] if fitter.builder.size.max() > 1 else []
    # Categories are compared within a location and period, where no season can pose as an effect.
    nested_by = model.shares.nesting.attribute
    if not ("categories" in levels and follows_categories(fitter.history, nested_by)):
        placebo = placebo or shifted_actions_check(fitter.total_fitter(model.shares))
        # Once lines show an effect, noisy totals are a doubt about its size and no disproof.
        softened = levels and placebo.status == "fail"
        checks.insert(0, replace(placebo, status="warn") if softened else placebo)
    # Profit also gains from a better margin on the same takings, which the lines vouch for.
    return [replace(check, subjects=("revenue",) if levels else ()) for check in checks]


def reading_checks(history: SalesHistory) -> tuple[Check, ...]:
    """A warning for as long as a question about the files, which matters, is unanswered."""
    advice = "Answer the question on the Data page, or with the flag that `hicoab check` gives."
    doubt = Check("Were the files read without doubt?", "warn", " ".join(history.doubts), advice)
    return (doubt,) if history.doubts else ()
