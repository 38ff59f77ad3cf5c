"""A factor's name and sentence. Pages, reports and the command line all use these words."""

from collections.abc import Mapping, Sequence

import numpy as np

from hicoab_core.demand.terms import PRICE
from hicoab_core.factors.conditions import Condition
from hicoab_core.factors.factor import End, Factor, Leaning, Untold
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.headings import is_bare
from hicoab_core.factors.panels import TWO_YEARS, SharePanel
from hicoab_core.factors.product_sets import ProductSet
from hicoab_core.factors.store_responses import StoreResponse
from hicoab_core.features.calendar_columns import WEEKDAYS
from hicoab_core.features.columns import readable

# What one line of a slide's title holds.
LONGEST_NAME = 58
_ALL = 6
_CLOSE = 0.5


def name_keys(factor: Factor | StoreResponse) -> list[str]:
    """Return the keys that a user's name may be kept under, so that it outlasts later sales.

    A factor of Θ̂ also answers to the keys of the factors that it replaces.
    """
    if isinstance(factor, StoreResponse):
        return [f"response to {factor.move} by {factor.condition.name}"]
    return [
        f"{each.label} by {told.condition.name}"
        for told in (factor, *factor.replaces)
        for leaning in told.leanings
        for each in leaning.sets
    ]


def name(
    factors: Factors,
    factor: Factor | StoreResponse,
    names: Mapping[str, str],
    longest: int = LONGEST_NAME,
) -> str:
    """Return the user's name for a factor, or all of them where it has merged named ones."""
    given = dict.fromkeys(names[key] for key in name_keys(factor) if names.get(key))
    return " / ".join(given) or suggested_name(factors, factor, longest)


def suggested_name(
    factors: Factors, factor: Factor | StoreResponse, longest: int = LONGEST_NAME
) -> str:
    """Return the fullest wording that fits. Both ends matter more than a long list."""
    if isinstance(factor, StoreResponse):
        end, way = (factor.at, "more") if factor.at.labels else (factor.against, "less")
        who = capital(places(factors, factor, end.labels, 2))
        return f"{who} answer {way} to {move_name(factor)}"
    lead, *others = factor.leanings
    opposed = [other for other in others if other.multiple > 1 and lead.multiple > 1]

    def said(most: int, most_places: int, both: bool) -> tuple[str, str]:
        verb = "sell" if _plural(lead.sets[:most]) else "sells"
        rest = f" {verb} {'more' if lead.multiple > 1 else 'less'} "
        rest += where(factors, factor, lead.at, most_places)
        for other in opposed if both else ():
            rest += f", {what(other.sets[:most])} {where(factors, factor, other.at, most_places)}"
        return capital(what(lead.sets[:most])), rest

    options = ["".join(said(most, 3, True)) for most in (3, 2, 1)]
    if opposed and factor.panel.axis == "place":
        here, there = (places(factors, factor, each.at.labels, 3) for each in factor.leanings)
        favour = "favours" if lead.at.rows.sum() == 1 else "favour"
        first, second = (what(each.sets[:1]) for each in factor.leanings)
        options.append(capital(f"{here} {favour} {first}; {there}, {second}"))
    options += ["".join(said(most, 3, False)) for most in (3, 2, 1)]
    subject, rest = said(1, 1, False)
    subject = _cut(subject, max(longest - len(rest), longest // 3))
    return next(
        (words for words in options if len(words) <= longest), _cut(subject + rest, longest)
    )


def _cut(words: str, longest: int) -> str:
    return words if len(words) <= longest else words[: longest - 1].rstrip() + "…"


def sentence(factors: Factors, factor: Factor | StoreResponse) -> str:
    """Return one sentence for each leaning, with the effect as a multiple and in money."""
    if isinstance(factor, StoreResponse):
        return _response_sentence(factors, factor)
    lead, *others = factor.leanings
    contrast = f", against {times(lead.contrast)} {where(factors, factor, lead.against)}"
    told = [_told(factors, factor, lead, with_kind=True) + contrast]
    told += [_told(factors, factor, other, with_kind=False) for other in others]
    if companions := _companions(factors, factor):
        told.append(f"{places(factors, factor, lead.at.labels)} also tend to have {companions}")
    if factor.condition.kind == "season" and len(factor.panel.usual) < TWO_YEARS:
        told.append("With under two years of sales, it may not recur")
    return " ".join(f"{capital(each)}." for each in told)


def _response_sentence(factors: Factors, response: StoreResponse) -> str:
    move = "a 10% price cut" if response.move == PRICE.name else move_name(response)
    here = where(factors, response, response.at, with_kind=True)
    return (
        f"With {move}, a product sells {response.multiple - 1:.0%} more {here} than it would if "
        f"every {factors.noun} answered alike, worth {money_rate(factors, response.money)}. "
        f"It sells {abs(response.contrast - 1):.0%} {'more' if response.contrast > 1 else 'less'} "
        f"{where(factors, response, response.against)}."
    )


def move_name(response: StoreResponse) -> str:
    if response.move == PRICE.name:
        return "price cuts"
    return f"“{readable(response.move).lower()}” promotions"


def untold_words(factors: Factors, untold: Untold) -> tuple[str, str]:
    """Return a name and a sentence that say what Θ̂ holds, from the loadings alone."""
    panel, products, levels = untold.panel, untold.loadings.products, untold.loadings.levels

    def pull(each: ProductSet) -> float:
        shares = panel.product_shares * each.members
        return float(shares @ products / np.sqrt(shares.sum() + 1e-12))

    lead = max(factors.sets, key=lambda each: abs(pull(each)))
    order = np.argsort(-np.sign(pull(lead)) * levels * np.sqrt(panel.level_shares))
    best, worst = (level_names(factors, panel)[at] for at in order[[0, -1]])
    by = factors.noun if panel.axis == "place" else panel.conditions[0].name
    return f"{capital(what([lead]))} by {by}, in the model only", (
        f"The model expects {what([lead], with_kind=True)} to do best in “{best}” and worst in "
        f"“{worst}”. In the sales this is too slight or too unclear to rely on."
    )


def level_names(factors: Factors, panel: SharePanel) -> list[str]:
    """Return a name for each of a panel's levels that can stand alone, as on a chart."""
    if panel.axis == "place":
        names = factors.history.location_names
        return [f"{factors.noun.capitalize()} {each}" if is_bare(each) else each for each in names]
    condition = panel.conditions[0]
    labels = condition.shapes[0].labels
    if condition.kind == "season" and factors.history.first_number is not None:
        return [f"{factors.history.period_length.capitalize()}s {label}" for label in labels]
    return [level_name(condition, label) for label in labels]


def level_name(condition: Condition, label: str) -> str:
    if condition.kind.endswith("amount"):
        return capital(f"{label} {condition.name}")
    return capital(label) if label else "Other times"


def _companions(factors: Factors, factor: Factor) -> str:
    """Amounts that go so closely with the factor's locations that they could be the reason."""
    if factor.condition.kind not in ("location kind", "location amount"):
        return ""
    lead = factor.leanings[0]
    side = lead.at.rows.astype(float) - lead.against.rows
    links = {
        other.name: float(np.corrcoef(side, other.shapes[0].basis[:, 0])[0, 1])
        for other in factors.places.conditions
        if other.kind == "location amount" and other is not factor.condition
    }
    closest = sorted(links, key=lambda other: -abs(links[other]))[:2]
    return spoken_list(
        [f"{'higher' if links[k] > 0 else 'lower'} {k}" for k in closest if abs(links[k]) > _CLOSE]
    )


def _told(factors: Factors, factor: Factor, leaning: Leaning, with_kind: bool) -> str:
    place = where(factors, factor, leaning.at, with_kind=with_kind)
    rate = money_rate(factors, abs(leaning.worth))
    worth = f"worth {rate}" if leaning.worth > 0 else f"a shortfall of {rate}"
    return f"{share(leaning.sets, leaning.multiple)} {place}, {worth}"


def share(sets: Sequence[ProductSet], multiple: float) -> str:
    sell = f"sell {times(multiple)} their" if _plural(sets) else f"sells {times(multiple)} its"
    return f"{what(sets, with_kind=True)} {sell} usual share"


def what(sets: Sequence[ProductSet], with_kind: bool = False) -> str:
    labels, first = [each.label for each in sets], sets[0]
    if first.form == "word":
        quoted = spoken_list([f"“{label}”" for label in labels], "or")
        return f"products named {quoted}" if with_kind else f"{quoted} products"
    if first.form == "product" and any(map(is_bare, labels)):
        return f"product{'s' if len(sets) > 1 else ''} {spoken_list(labels)}"
    says_its_kind = first.form == "phrase" and first.kind in labels[0]
    if not with_kind or first.form == "product" or says_its_kind:
        return spoken_list(labels)
    categories = list(dict.fromkeys(each.category for each in sets))
    within = f", in {spoken_list(categories)}" if all(categories) and len(categories) <= 2 else ""
    return f"{spoken_list(labels)} ({first.kind}{within})"


def where(
    factors: Factors,
    factor: Factor | StoreResponse,
    end: End,
    most: int = _ALL,
    with_kind: bool = False,
) -> str:
    """An end of a factor as it stands in a sentence: "in Coast regions", "from May to July"."""
    kind, heading, labels = factor.condition.kind, factor.condition.name, end.labels
    period = factors.history.period_length
    if not labels:
        rest = {"season": "in the rest of the year", "weekday": "on other days"}
        return "elsewhere" if factor.panel.axis == "place" else rest.get(kind, "at other times")
    if factor.panel.axis == "place":
        return f"in {places(factors, factor, labels, most, with_kind)}"
    if kind == "season" and factors.history.first_number is not None:
        first, last = labels[0].split("–")[0], labels[-1].split("–")[-1]
        return f"in {period}s {first} to {last} of each year"
    if kind == "season":
        return f"from {labels[0]} to {labels[-1]}" if labels[2:] else f"in {spoken_list(labels)}"
    if kind == "weekday" and set(labels) == set(WEEKDAYS[-2:]):
        return "at weekends"
    if kind == "weekday":
        return "on " + spoken_list([f"{day}s" for day in WEEKDAYS if day in labels])
    if kind == "event":
        return f"during {heading}"
    return f"when {heading} is {spoken_list(labels[:most], 'or')}"


def places(
    factors: Factors,
    factor: Factor | StoreResponse,
    labels: Sequence[str],
    most: int = _ALL,
    with_kind: bool = False,
) -> str:
    kind, heading, nouns = factor.condition.kind, factor.condition.name, f"{factors.noun}s"
    if kind == "location amount":
        return f"{nouns} with {spoken_list(labels, 'or')} {heading}"
    if kind == "location":
        named = list(labels if len(labels) <= most else labels[: min(most, 3)])
        left = len(labels) - len(named)
        named += [f"{left} other{'s' if left > 1 else ''}"] if left else []
        listed = spoken_list(named)
        return f"{nouns if labels[1:] else factors.noun} {listed}" if is_bare(labels[0]) else listed
    if tuple(labels) in (("Yes",), ("No",)):
        return f"{nouns} {'with' if labels[0] == 'Yes' else 'without'} {heading}"
    if any(map(is_bare, labels)):
        return f"{nouns} with {heading} {spoken_list(labels[:most], 'or')}"
    return f"{spoken_list(labels[:most])} {nouns}" + (f" ({heading})" if with_kind else "")


def times(multiple: float) -> str:
    """Return a multiple as "1.4×", with two decimals near 1 or 0, where one would hide it."""
    fine = abs(multiple - 1) < 0.095 or multiple < 0.5
    return f"{multiple:.{2 if fine else 1}f}×"


def money_rate(factors: Factors, amount: float) -> str:
    """Return money for each period to two figures, all that an estimate has: "$2,100 a week"."""
    rounded, currency = float(f"{amount:.2g}"), factors.history.currency
    digits = f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:.2f}"
    gap = " " if currency[-1:].isalpha() else ""
    return f"{currency}{gap}{digits} a {factors.history.period_length}"


def spoken_list(items: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _plural(sets: Sequence[ProductSet]) -> bool:
    return len(sets) > 1 or sets[0].form in ("phrase", "word")
