"""What is said around the factors: headlines, evidence, store groups and reasons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.factors import wording
from hicoab_core.factors.baseline import month_of_year
from hicoab_core.factors.factor import Factor, FactorLoadings
from hicoab_core.factors.finding import Factors
from hicoab_core.factors.groups import LocationGroups, StoreGroup
from hicoab_core.factors.listing import Entry
from hicoab_core.factors.panels import FOLDS, TWO_YEARS
from hicoab_core.factors.profiles import Standout
from hicoab_core.factors.store_responses import StoreResponse
from hicoab_core.factors.telling import LEAST_EFFECT
from hicoab_core.present import formats
from hicoab_core.study.study import Study

USUAL_SHARE = (
    "A product's usual share is its part of all sales where it is on offer, allowing for prices "
    "and promotions. Not being carried somewhere is never counted as a taste."
)
LOADINGS = (
    "Loadings say how much each product, place or time takes part in a factor. Bars on the same "
    "side of zero in its two charts go together."
)
HISTORY_ONLY = "Found by searching the sales, and not told by any of the model's factors."
SOURCE_NAMES = {"theta": "The model", "history": "The sales only"}
TWO_LINES = 100
_FIT_WORDS = ((0.7, "Close"), (0.4, "Fair"), (0.0, "Loose"))


def name(study: Study, factor: Factor | StoreResponse, longest: int = wording.LONGEST_NAME) -> str:
    return wording.name(study.factors, factor, study.factor_names, longest)


def headline(study: Study, longest: int = wording.LONGEST_NAME) -> str:
    factors = study.factors
    if factors.reliable:
        return name(study, (factors.steady or factors.reliable)[0], longest)
    if factors.told:
        return "Some patterns show in these sales, but none is steady"
    if len(study.history.locations) == 1:
        return "No product has a clear season or day of its own"
    return f"No clear difference in taste by {factors.noun} or season"


def summary(study: Study) -> str:
    return headline(study, TWO_LINES) + "."


def scope(factors: Factors) -> str:
    """Return what the factors come to; or with none, what was looked for and what would help."""
    if not factors.told:
        return _looked_for(factors)
    meaning = "A factor is a pattern in what sells where or when."
    count = len(factors.reliable)
    if not count:
        return f"{meaning} Those below did not hold throughout history, so do not rely on them."
    money = sum(factor.money for factor in factors.reliable)
    part = formats.percent(money * factors.periods / factors.places.sold.sum())
    move = "One steady factor moves" if count == 1 else f"{count} steady factors move"
    return f"{meaning} {move} about {wording.money_rate(factors, money)}, or {part} of sales."


def missed_by_the_model(study: Study) -> str:
    """Return why a fit may hold none of the steady tastes, and what to change."""
    cause = "Try a smaller penalty under Fit, or more columns under Features."
    if study.recipe.method == "paper":
        cause = (
            "The paper's method learns from each shelf's total, which says little about single "
            "products. The default method learns from every product's own sales."
        )
    return f"The fitted model holds none of the tastes that these sales show. {cause}"


def origin(loadings: FactorLoadings) -> str:
    """Return where a factor came from, for a reader who knows what varimax is."""
    if (rotation := loadings.rotation) is None:
        return f"{HISTORY_ONLY} Its loadings are measured on the sales."
    side = "products" if rotation.side == "actions" else "places or times"
    pairs = f"One of {rotation.count} singular pairs of Θ rotated by varimax on the side of {side}"
    if rotation.count == 1:
        pairs = "A singular pair of Θ that is steadiest left unrotated"
    return (
        f"{pairs}. It holds {_part(rotation.share)} of the variance of its table, weighted by "
        f"money, and comes back {_part(max(rotation.congruence, 0))} the same in refits."
    )


def _looked_for(factors: Factors) -> str:
    history, several = factors.history, len(factors.history.locations) > 1
    panels = (factors.places, factors.months, *factors.occasions)
    tried = [factors.noun] if several else []
    tried += [each.name for panel in panels for each in panel.conditions]
    lacking = {
        "a year of sales": not factors.months.conditions,
        "daily sales": history.period_length != "day" and not several,
        "a table of product attributes": history.products.columns.empty,
        f"a table of {factors.noun} attributes": several and not factors.places.conditions,
    }
    helps = wording.spoken_list([what for what, lacked in lacking.items() if lacked], "or")
    looked = f"Products were compared by {wording.spoken_list(tried[:8])}, and no pattern stood out"
    said = f"{looked} from chance." if tried else "There is too little here to compare."
    return f"{said} More could be found with {helps}." if helps else said


def money_moved(factors: Factors, factor: Factor | StoreResponse) -> str:
    average = "" if factor.panel is factors.places else " on average"
    return f"Moves {wording.money_rate(factors, factor.money)}{average}"


def fit(factors: Factors, factor: Factor) -> str:
    """How well each side's description fits."""
    grade = next(
        word for least, word in _FIT_WORDS if min(factor.condition_fit, factor.product_fit) >= least
    )
    rows = f"between {factors.noun}s" if factor.panel is factors.places else "over time"
    cause = "this list" if factor.condition.kind == "location" else factor.condition.name
    return (
        f"{grade} fit: {cause} explains {_part(factor.condition_fit)} of the differences {rows}, "
        f"and these names {_part(factor.product_fit)} of those between products."
    )


def evidence(factors: Factors, factor: Factor | StoreResponse) -> str:
    if isinstance(factor, StoreResponse):
        return f"Holds in {factor.folds_agreeing} of {FOLDS} quarters of history."
    found, period = factor.evidence, factors.history.period_length
    if found.folds < 2:
        return "Seen only once, so it cannot be tested on other periods."
    folds = "quarters of history"
    if factor.panel is factors.months:
        yearly = len(factor.panel.usual) >= TWO_YEARS or period == "month"
        folds = "years" if yearly else "samples of weeks"
    before, after = formats.percent(found.miss_without), formats.percent(found.miss_with)
    change = "cuts" if found.miss_with < found.miss_without else "raises"
    return (
        f"Holds in {found.folds_agreeing} of {found.folds} {folds}. On held-out {period}s it "
        f"{change} the forecast's miss for these products from {before} to {after}."
    )


def _part(fraction: float) -> str:
    return f"{min(fraction, 0.99):.0%}"


def grounds(factors: Factors, entry: Entry) -> str:
    """Return the fit and the evidence of a listed factor, where it has any."""
    subject = entry.subject
    if isinstance(subject, Factor):
        return f"{fit(factors, subject)} {evidence(factors, subject)}"
    return evidence(factors, subject) if isinstance(subject, StoreResponse) else ""


def factor_sheet(study: Study) -> pd.DataFrame:
    """Return the factors with their evidence, for download."""
    table = study.factor_table().rename(columns=str.capitalize)
    return table.assign(
        Steady=table["Steady"].map({True: "Steady", False: "Unsteady"}),
        Source=table["Source"].map(SOURCE_NAMES),
        Kind=table["Kind"].map(str.capitalize),
        Evidence=[grounds(study.factors, entry) for entry in study.factor_entries],
    ).rename(columns={"Money": f"Sales moved a {study.history.period_length}"})


def groups_headline(factors: Factors, grouping: LocationGroups) -> str:
    if len(grouping.groups) == 1:
        return f"No steady factor sorts these {factors.noun}s into groups"
    return f"The {factors.noun}s fall into {len(grouping.groups)} groups"


def groups_steadiness(factors: Factors, grouping: LocationGroups) -> str:
    if np.isnan(grouping.steadiness):
        return ""
    return (
        f"{grouping.steadiness:.0%} of {factors.noun}s buy most like their own group, when groups "
        "are measured on one half of history and checked on the other."
    )


def group_sentence(group: StoreGroup) -> str:
    sides = {"Over-buys": group.over, "Under-buys": group.under}
    said = [f"{verb} {_standouts(side)}." for verb, side in sides.items() if side]
    return " ".join(said) or "Buys much as the others do."


def _standouts(standouts: Sequence[Standout]) -> str:
    return wording.spoken_list(
        [f"{wording.what([each.products])} ({wording.times(each.multiple)})" for each in standouts]
    )


def group_sheet(study: Study, grouping: LocationGroups) -> pd.DataFrame:
    history = study.history
    table = pd.DataFrame({"Location": history.locations.index, "Name": history.location_names})
    table = table if (table["Name"] != table["Location"]).any() else table[["Location"]]
    return table.assign(Group=grouping.labels)


def reason(
    study: Study, product: int, locations: Sequence[int] | Ints, period: int, favoured: bool
) -> str | None:
    """The largest steady factor that is about this product, and most of these places or this
    season. `favoured` asks why it would sell well there; otherwise, why it would sell badly.
    """
    # The search needs no fit, so a plan's reasons stay the same whichever method is on show.
    factors = study.searched_factors
    for factor in factors.steady:
        rows = _rows_concerned(factors, factor, np.asarray(locations, dtype=np.int64), period)
        for leaning in factor.leanings:
            named = [each for each in leaning.sets if each.members[product]][:1]
            for end in (leaning.at, leaning.against) if named and len(rows) else ():
                multiple = factor.panel.multiples(named[0].members, end.rows.astype(int))[1]
                effect = multiple - 1 if favoured else 1 - multiple
                if end.labels and end.rows[rows].mean() > 0.5 and effect >= LEAST_EFFECT:
                    said = f"{wording.share(named, multiple)} {wording.where(factors, factor, end)}"
                    return wording.capital(said)
    return None


def _rows_concerned(factors: Factors, factor: Factor, locations: Ints, period: int) -> Ints:
    if factor.panel is factors.places:
        return locations
    if factor.panel is factors.months:
        return np.flatnonzero(factor.shape.level == month_of_year(factors.history, period))
    return locations[:0]
