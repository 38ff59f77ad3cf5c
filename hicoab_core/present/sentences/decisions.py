"""Each decision of a practical plan as one sentence, and the reason for it."""

import statistics
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hicoab_core.factors.wording import capital
from hicoab_core.features.categories import category_attribute
from hicoab_core.features.columns import readable
from hicoab_core.planning.decisions import Action, Decision, PlanChoice, Removal
from hicoab_core.planning.practical.places import STORE_GROUPS, ZONES
from hicoab_core.planning.prices import price_decimals
from hicoab_core.planning.results import Plan
from hicoab_core.present import formats, text
from hicoab_core.present.sentences import factors
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study

_MOST_NAMED = 3
_SKIPS = " Each skips locations where a promotion, the range or a rule is in the way."


def sentence(history: SalesHistory, plan: Plan, decision: Decision) -> str:
    """A decision as an instruction, such as "Raise Tea from 2.00 to 2.20 in all 5 locations"."""
    action = decision.action
    return f"{_change(history, plan, decision)} {places(history, plan, action)}".strip()


def places(history: SalesHistory, plan: Plan, action: Action) -> str:
    """Where an action applies, as the end of a sentence."""
    trading = plan.current.sizes > 0
    at, count = history.locations.index.get_indexer(action.locations), len(action.locations)
    if trading.sum() == 1 or (history.buyer_regions and count == trading.sum()):
        return ""
    if count == trading.sum():
        return "in both locations" if count == 2 else f"in all {count:,} locations"
    source, _, value = action.group.partition(": ")
    if count <= _MOST_NAMED:
        return f"at {text.listing([history.location_names[each] for each in at])}"
    product = history.products.index.get_indexer(action.products)
    if count == plan.current.offered[:, product].any(axis=1).sum():
        return f"in the {count:,} locations that stock {'it' if len(product) == 1 else 'them'}"
    if source == ZONES:
        return f"in {count:,} locations of price zone {value}"
    if source == STORE_GROUPS:
        return f"in {count:,} locations of the group “{value}”"
    if source not in history.locations:
        return f"in {count:,} of {trading.sum():,} locations"
    labels = history.locations[source].map(
        lambda cell: cell if isinstance(cell, str) else f"{cell:g}"
    )
    size = ((labels == value) & trading).sum()
    share = f"the {count:,}" if count == size else f"{count:,} of the {size:,}"
    if len(value) > 1 and not value.isdigit():
        return (
            f"in {share} {value.lower() if value.isupper() and len(value) > 3 else value} locations"
        )
    return f"in {share} locations with {readable(source)} {value}"


def standing(plan: Plan) -> tuple[str, str]:
    """The heading for a plan's list of decisions, and a line on how far to trust them."""
    count = len(plan.decisions)
    order = ", best first" if count > 1 else ""
    skips = _SKIPS if np.count_nonzero(plan.current.sizes) > 1 else ""
    if plan.tested:
        return f"{formats.count(count, 'decision')} to make, tested ones first", skips.strip()
    if plan.verdict == "supported":
        return f"{formats.count(count, 'decision')} to make{order}", skips.strip()
    doubt = "The evidence is too weak to count on"
    if plan.verdict == "unsupported":
        doubt = "This history cannot show a gain"
    return (
        f"{formats.count(count, 'idea')} to test{order}",
        f"{doubt}, so try {'them' if count > 1 else 'it'} on a small scale first.{skips}",
    )


def evidence(plan: Plan, decision: Decision) -> str:
    """Return the verdict on one decision, or empty text where a test has overtaken history's."""
    return "" if plan.tested or decision.evidence is None else decision.evidence.capitalize()


def worth(study: Study, plan: Plan, decision: Decision) -> str:
    """A decision's effect on the aim in one period, its other effects, and its profit in a year."""
    history, times = study.history, study.periods_a_year[decision.action]
    other = "profit" if plan.reward == "revenue" else "revenue"
    values = decision.worth, decision.low, decision.high, getattr(decision, other)
    amount, low, high, side = (formats.change(v, history.currency, decision.worth) for v in values)
    yearly = formats.change(times * decision.profit, history.currency, times * decision.profit)
    units = f"{decision.units:+z,.{0 if abs(decision.units) >= 10 else 1}f}".replace("-", "−")
    return (
        f"{plan.reward.capitalize()} {amount} a {history.period_length} ({low} to {high}), "
        f"{other} {side}, units {units}. That is {yearly} of profit a year."
    )


def refusal(history: SalesHistory, choice: PlanChoice) -> str:
    """A choice that keeps something out of the plan, in words: rejected, locked or done."""
    action = choice.action
    if choice.status == "locked":
        where = f" in {formats.count(len(action.locations), 'location')}" if action.group else ""
        return f"Leave {_names(history, action.subjects)} unchanged{where}"
    products, incoming = _names(history, action.products), _names(history, action.subjects[-1:])
    what = {
        "swap": f"replace {products} with {incoming}",
        "add": f"add {incoming}",
        "drop": f"remove {products}",
    }.get(action.kind, f"{action.kind} the price of {products}")
    several = len(history.locations) > 1 and not history.buyer_regions
    lead = "Do not" if choice.status == "rejected" else "Already done, or no longer possible:"
    where = f" in {formats.count(len(action.locations), 'location')}" if several else ""
    return f"{lead} {what}{where}"


def reason(study: Study, plan: Plan, decision: Decision) -> str:
    """Why the decision pays, in the model's own figures, before any allowance for optimism."""
    history = study.history
    action, (before, after) = decision.action, decision.own_revenue
    demanded = "Your rules demand it. " if decision.status == "required" else ""
    if decision.beyond_history:
        return "History has no price like this one, so these figures are a guess."
    if action.reprices:
        return demanded + _price_reason(history, decision)
    each = 1 if history.buyer_regions else len(action.locations)
    rate = f"a {history.period_length}" + (" in each location" if each > 1 else "")
    going, coming = (formats.money(amount / each, history.currency) for amount in (before, after))
    incoming = _names(history, action.subjects[-1:])
    taste = _taste(study, plan, action)
    if decision.removal is None:
        return (
            f"{demanded}It should take {coming} {rate}, and nothing need leave to make room.{taste}"
        )
    leaving = capital(_names(history, action.products))
    arrival = f"; {incoming} should take {coming}" if action.incoming else ""
    if action.incoming and after < before and decision.profit > 0:
        arrival += ", at a better margin"
    heirs = _heirs(history, decision.removal)
    return f"{demanded}{leaving} takes {going} {rate}{arrival}.{taste} {heirs}"


def _taste(study: Study, plan: Plan, action: Action) -> str:
    """A steady factor that favours the product coming in, or tells against the one going out."""
    history = study.history
    at = history.locations.index.get_indexer(action.locations)
    for product in reversed(action.subjects):
        favoured = product == action.incoming
        position = history.products.index.get_loc(product)
        if said := factors.reason(study, position, at, plan.period, favoured):
            return f" {said}."
    return ""


def _price_reason(history: SalesHistory, decision: Decision) -> str:
    """What a change of price does to the product's own units and takings, and why that pays."""
    (units, new_units), (revenue, new_revenue) = decision.own_units, decision.own_revenue
    if not units * new_units > 0:
        return "It goes on the shelf at this price."
    its = "its" if len(decision.action.products) == 1 else "their"
    volume, takings = new_units / units - 1, new_revenue / revenue - 1
    only = "only " if volume < 0 < takings else ""
    way = "rise" if volume > 0 else "fall"
    words = f"{its.capitalize()} units should {way} {only}{abs(volume):.0%}"
    if takings > 0:
        return f"{words}, so {its} takings grow {formats.percent(takings)}."
    if decision.revenue > 0:
        return f"{words}, but other products should pick up more than is lost."
    return f"{words}; the wider margin makes up for it." if decision.profit > 0 else f"{words}."


def _heirs(history: SalesHistory, removal: Removal) -> str:
    """A sentence on where the sales of a removed product go."""
    kept = removal.kept / removal.sales if removal.sales > 0 else 0.0
    if kept < 0.005:
        return "No other product picks up the sales removed."
    led = f", most of all {_names(history, list(removal.diverted)[:2])}" if removal.diverted else ""
    if kept >= 0.995:
        return f"Other products should take up all the sales removed{led}."
    return (
        f"Of the sales removed, {1 - kept:.0%} is lost and {kept:.0%} goes to other products{led}."
    )


def _change(history: SalesHistory, plan: Plan, decision: Decision) -> str:
    """What a decision does, without where."""
    action, decimals = decision.action, price_decimals(plan.current.price)
    products, incoming = _names(history, action.products), _names(history, action.subjects[-1:])

    def shown(price: float) -> str:
        return f"{formats.currency_prefix(history.currency)}{price:,.{decimals}f}"

    if action.kind == "drop":
        return f"Remove {products}"
    if action.incoming:
        where = history.locations.index.get_indexer(action.locations)
        prices = plan.planned.price[where, history.products.index.get_loc(action.incoming)]
        at = " to ".join(dict.fromkeys(map(shown, (prices.min(), prices.max()))))
        verb = f"Replace {products} with" if products else "Add"
        return f"{verb} {incoming} (at {at})"
    moves = [(old, new) for old, new in zip(decision.old_prices, action.prices, strict=True) if old]
    verb, news = action.kind.capitalize(), set(map(shown, action.prices))
    if not moves:
        return f"Price {products} at {shown(action.prices[0])}"
    pairs = Counter((shown(old), shown(new)) for old, new in moves)
    if len(news) == 1:
        ((old, new), _), *others = pairs.most_common()
        about = "about " if others else ""
        return f"{verb} {products} from {about}{old} to {new}"
    sizes = [round(100 * abs(new / old - 1)) for old, new in moves]
    middle = statistics.median_low(sizes)
    # The commonest move of about the middle size is the one that the reader will know.
    near = (
        (*move, size) for move, size in zip(moves, sizes, strict=True) if abs(size - middle) <= 1
    )
    *example, typical = statistics.mode(near)
    size = f"about {typical}" if max(sizes) - min(sizes) <= 2 else f"{min(sizes)}–{max(sizes)}"
    return f"{verb} {products} by {size}% (such as {' to '.join(map(shown, example))})"


def _names(history: SalesHistory, ids: Sequence[str]) -> str:
    """The products' names as a list in a sentence, cut short where they are many."""
    at = history.products.index.get_indexer(ids)
    names = [history.product_names[j] if j >= 0 else code for j, code in zip(at, ids, strict=True)]
    bare_codes = all(map(str.isdigit, names)) and min(at, default=-1) >= 0
    if bare_codes and (kind := category_attribute(history)):
        # A bare code says nothing, so its kind goes with it.
        kinds = history.products[kind].iloc[at].fillna("other")
        names = [f"{label} {name}" for label, name in zip(kinds, names, strict=True)]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} others priced with them"]
    return text.listing(names)
