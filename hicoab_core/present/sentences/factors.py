"""Factors in the user's words."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from hicoab_core.features.calendar_columns import MONTHS
from hicoab_core.present import formats, text
from hicoab_core.study.factors.loadings import FactorSet
from hicoab_core.study.study import Study

MEANING = "A factor is one pattern that links what is offered to where and when it sells."
CALENDAR_KINDS = ("year", "month", "season", "weekday")

# A loading is worth a mention from this fraction of its side's largest.
_NOTABLE = 0.45
_ALIKE = 0.75
_BY_PRICE = "× price"
_MOST_ACTIONS, _MOST_CONTEXTS = 2, 3
_MONTH_NUMBERS = {month: number for number, month in enumerate(MONTHS)}
_PREPOSITIONS = {"weekday": "on", "holiday": "on", "event": "during"}
_MEASURED_KINDS = ("location attribute", "other")
_VALUED_KINDS = ("attribute", *_MEASURED_KINDS)


def headline(study: Study, factors: FactorSet) -> str:
    steady = [index for index in range(factors.count) if factors.stable[index]]
    if not factors.count:
        return "No pattern in these sales stands out from the noise"
    if not steady:
        return "The model found factors, but none is steady enough to act on"
    if len(steady) == 1:
        return f"One steady factor drives sales: “{name(study, factors, steady[0])}”"
    return f"{len(steady)} steady factors drive sales, led by “{name(study, factors, steady[0])}”"


def name(study: Study, factors: FactorSet, index: int) -> str:
    """The user's name for a factor, else a generated one. Names belong to the varimax factors."""
    rotated = study.factors is not None and factors is study.factors.varimax
    given = study.factor_names[index : index + 1] if rotated else ()
    return given[0] if given and given[0] else generated_name(factors, index)


def generated_name(factors: FactorSet, index: int) -> str:
    actions, contexts = _notable(factors.actions, index), _notable(factors.contexts, index)
    if not actions or not contexts:
        return f"Factor {index + 1}"
    lead, where = actions[0], contexts[0]
    what = {"constant": "Overall demand", "price": "Price sensitivity"}.get(lead.kind)
    if lead.term == _BY_PRICE:
        what = f"Price sensitivity of {_subject(lead)}"
    if what is None:
        lever = lead.term.removeprefix("× ").removesuffix(" squared")
        what = f"{_subject(lead)} {lever}" if lead.term.startswith("× ") else _subject(lead)
        if where.kind == "constant":
            return f"{what}, everywhere"
    if where.kind == "constant":
        return what
    return f"{what} by {where.group[:1].lower()}{where.group[1:]}"


def share(factors: FactorSet, index: int) -> str:
    fraction = float(factors.shares[index])
    return f"{fraction:.0%} of the model" if fraction >= 0.01 else "Under 1% of the model"


def reading(factors: FactorSet, index: int) -> str:
    """One sentence: what this factor favours, and where and when."""
    return "; ".join(clauses(factors, index)) + "."


def clauses(factors: FactorSet, index: int) -> list[str]:
    """The parts of a reading. The first can stand alone, as a title."""
    actions, contexts = _notable(factors.actions, index), _notable(factors.contexts, index)
    if not actions or not contexts:
        return ["This factor is too faint to read"]
    everywhere = [row for row in contexts if row.kind == "constant"]
    particular = [row for row in contexts if row.kind != "constant"]
    # Turning both sides over changes nothing, so say first where the leading action does well.
    sign = 1 if (everywhere or actions)[0].loading > 0 else -1
    if not everywhere and not _side(particular, sign):
        sign = -sign
    helps, hurts = (_phrases(_side(actions, side)) for side in (sign, -sign))
    if actions[0].term == _BY_PRICE:
        effect = _sensitivity([row for row in actions if row.term == _BY_PRICE], sign)
    elif not helps:
        effect = f"fall with {hurts}"
    elif hurts:
        effect = f"favour {helps} over {hurts}"
    else:
        effect = "are higher" if actions[0].kind == "constant" else f"favour {helps}"
    most, least = (_settings(_side(particular, side)) for side in (sign, -sign))
    if everywhere:
        degrees = [f"more so {most}" if most else "", f"less so {least}" if least else ""]
        return [f"Everywhere, sales {effect}", *filter(None, degrees)]
    return [f"Sales {effect} {most}", *([f"{least}, the reverse"] if least else [])]


def steadiness(factors: FactorSet, index: int) -> str:
    stability = factors.stability[index]
    if pd.isna(stability):
        return "Not tested for steadiness, so do not rely on it."
    match = f"when history is resampled, it comes back {min(stability, 0.99):.0%} the same"
    if factors.stable[index]:
        return f"Steady: {match}."
    return f"Unsteady, so do not rely on it: {match}."


def row_labels(loadings: pd.DataFrame) -> list[str]:
    """Labels for a chart. Where values of several attributes mix, each names its own."""
    valued = loadings["kind"].isin(_VALUED_KINDS) & (loadings["label"] != loadings["group"])
    mixed = loadings["group"].nunique() > 1 and (
        loadings.loc[valued, "group"].nunique() > 1 or (loadings["kind"] == "location").any()
    )
    return [
        f"{f'{row.group}: {row.label}' if mixed and is_value else _subject(row)} {row.term}".strip()
        for row, is_value in zip(loadings.itertuples(), valued, strict=True)
    ]


def loadings_table(study: Study, factors: FactorSet) -> pd.DataFrame:
    """Every loading of both sides, for download."""
    names = [f"{index + 1}. {name(study, factors, index)}" for index in range(factors.count)]
    sides = {"What is offered": factors.actions, "Where and when": factors.contexts}
    table = pd.concat([rows.assign(side=side) for side, rows in sides.items()], ignore_index=True)
    table["factor"] = [names[index] for index in table["factor"]]
    table = table.rename(columns={"low": "lowest likely", "high": "highest likely"})
    columns = ["factor", "side", "group", "label", "term", "loading"]
    return table[[*columns, "lowest likely", "highest likely"]].rename(columns=str.capitalize)


def _notable(loadings: pd.DataFrame, index: int) -> list[Any]:
    """A factor's large loadings as rows, largest first."""
    values = loadings["loading"].to_numpy() * (loadings["factor"].to_numpy() == index)
    size = np.abs(values)
    least = _NOTABLE * size.max(initial=0)
    # One that is much like the largest of its own sign is named with it, or it would seem unlike.
    peer = np.where(values > 0, values.max(initial=0), -values.min(initial=0))
    large = np.flatnonzero(
        (size > 0) & (peer >= least) & (size >= np.minimum(least, _ALIKE * peer))
    )
    order = large[np.argsort(-size[large], kind="stable")]
    rows = list(loadings.take(order).itertuples())
    # Products that load beside their own attribute only repeat it, at greater length.
    if rows and rows[0].kind != "product":
        return [row for row in rows if row.kind != "product"]
    return rows


def _side(rows: list[Any], sign: int) -> list[Any]:
    return [row for row in rows if row.loading * sign > 0]


def _subject(row: Any) -> str:
    """A value such as "Yes" or "12" means nothing without what it is a value of."""
    bare = row.label.casefold() in ("yes", "no", "true", "false", "other")
    bare = bare or (row.label.isascii() and sum(map(str.isalpha, row.label)) < 2)
    if bare and row.label != row.group and row.kind != "year":
        return f"{row.group} {row.label}"
    return str(row.label)


def _phrases(rows: list[Any]) -> str:
    # A thing and its square would be named twice.
    distinct = {(row.label, row.term.removesuffix("squared").strip()): row for row in rows[::-1]}
    leading = sorted(distinct.values(), key=lambda row: -abs(row.loading))[:_MOST_ACTIONS]
    phrases = dict.fromkeys(map(_phrase, leading))
    return (" plus " if any(" and " in phrase for phrase in phrases) else " and ").join(phrases)


def _sensitivity(rows: list[Any], sign: int) -> str:
    """Against price, a loading below zero means that a rise loses more sales."""
    degrees = {"more": _side(rows, -sign), "less": _side(rows, sign)}
    return "respond to price " + ", and ".join(
        f"{degree} for {text.listing([_subject(row) for row in its[:_MOST_ACTIONS]])}"
        for degree, its in degrees.items()
        if its
    )


def _phrase(row: Any) -> str:
    subject = _subject(row)
    if row.kind == "constant":
        return "the range as a whole"
    if row.kind == "price":
        return "large price moves" if "squared" in f"{row.label} {row.term}" else "higher prices"
    if row.term.startswith("× "):
        lever = row.term.removeprefix("× ")
        prices = {"price": "higher prices", "price squared": "large price moves"}
        return f"{prices.get(lever, lever)} on {subject}"
    if row.term == "squared":
        return f"a lot of {subject}"
    return f"{subject} ({row.term})" if row.term else subject


def _settings(rows: list[Any]) -> str:
    """Contexts as in a sentence: "in June and July and on Saturday"."""
    months = _run_of_months(rows)
    rest = [row for row in rows if not (months and row.kind == "month")]
    named = rest if len(rest) == _MOST_CONTEXTS + 1 else rest[:_MOST_CONTEXTS]
    grouped: dict[tuple[str, str], list[str]] = {}
    for row in sorted(named, key=lambda row: row.Index if row.kind in CALENDAR_KINDS else -1):
        label = f"{_subject(row)} ({row.term})" if row.term else _subject(row)
        grouped.setdefault(_lead(row), []).append(label)
    unnamed = Counter(map(_lead, rest[len(named) :]))
    phrases = []
    for lead, labels in grouped.items():
        others = [formats.count(unnamed[lead], "other")] if unnamed[lead] else []
        phrases.append(f"{lead[0]} {text.listing(labels + others)}")
    return " and ".join(filter(None, [*phrases, months]))


def _lead(row: Any) -> tuple[str, str]:
    """The words that go before a context, and what kind of thing it is."""
    measured = row.kind in _MEASURED_KINDS and row.label == row.group
    return "with higher" if measured else _PREPOSITIONS.get(row.kind, "in"), row.kind


def _run_of_months(rows: list[Any]) -> str:
    """Three or more months with no gap, as "from November to February"; else empty."""
    held = {_MONTH_NUMBERS.get(row.label) for row in rows if row.kind == "month" and not row.term}
    starts = [month for month in range(12) if month in held and (month - 1) % 12 not in held]
    if len(held) < 3 or len(starts) != 1 or None in held:
        return ""
    return f"from {MONTHS[starts[0]]} to {MONTHS[(starts[0] + len(held) - 1) % 12]}"
