"""Products and locations under unfamiliar headings, found by how well they tell rows apart."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Ints
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.conduct import Conduct
from hicoab_core.sales.roles.guess import KEY_ROLES, Guess
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import (
    MOST,
    NEARLY_ALL,
    count_distinct,
    count_groups,
    determines,
    group_codes,
)
from hicoab_core.sales.values.numbers import parse_flags, share_read

_MOST_SUGGESTED_PLACES = 300
# A label explains the prices if it leaves less than this share of their variance, and has nothing
# to do with them if it leaves more than that.
_EXPLAINED, _UNRELATED = 0.4, 0.85
# A column splits the rows if it makes this many times as many groups, or at least this many more.
_SPLITS, _FEWEST_SPLIT = 1.3, 10
# A key has at most this many times the values that it needs to tell the rows apart.
_SPARE_VALUES = 3
# Up to this share of rows may be copies that were pasted twice.
_PASTED_SHARE = 0.15
# A label's values have at least this many rows each. An id of each row has fewer.
_ROWS_PER_LABEL = 3


def guess_unnamed_keys(guess: Guess) -> None:
    if not guess.column("date"):
        return
    if not guess.has_product:
        _guess_product(guess)
    if guess.has_product and not guess.column("order") and guess.repeats(*KEY_ROLES):
        _explain_repeats(guess)
    if not guess.column("location"):
        _question_bare_name(guess)
        _suggest_places(guess)


def _guess_product(guess: Guess) -> None:
    """Choose the label that explains the prices, or else best tells a day's rows apart."""
    keys = _daily_keys(guess)
    if count_groups(keys) == len(keys):
        return
    labels = [column for column in guess.free() if _is_label(guess, column)]
    groups = {c: count_distinct(keys, guess.table.columns[c].codes) for c in labels}
    needed = [column for column in groups if groups[column] > _SPLITS * count_groups(keys)]
    if not needed:
        return
    priced = [column for column in needed if _explains_prices(guess, column)]
    best = max(priced or needed, key=lambda column: groups[column])
    # What has no price of its own and turns up only now and then is no product either.
    unpriced = (guess.figures.paid() > 0).any() and _price_variance_left(guess, best) > _UNRELATED
    if unpriced and not (conduct := Conduct(guess, best)).is_regular:
        conduct.withhold()
        return
    alone = len(needed) == 1 and not guess.column("location") and _tells_apart(guess, groups[best])
    if alone:
        _product_or_place(guess, best, "location" if _looks_like_places(guess, best) else "product")
    else:
        guess.roles[best] = "product"
        guess.report(best, "product", "from its contents")


def _question_bare_name(guess: Guess) -> None:
    """Ask what a bare "Name" is: totals by retailer look just like totals by product."""
    column = guess.guessed("product")
    if column is None or vocabulary.key(column) != "name":
        return
    if len(guess.table.columns[column].values) > 1 and not guess.repeats(*KEY_ROLES):
        places = _names_places(guess, column) and not guess.column("variant")
        role = "location" if places else "product"
        _product_or_place(guess, column, role, matters=not _explains_prices(guess, column))


def _product_or_place(guess: Guess, column: str, role: str, matters: bool = True) -> None:
    """Give the column `role`, either "product" or "location", and offer the other."""
    guess.roles[column] = role
    other = "product" if role == "location" else "location"
    guess.notes.ask(
        "product",
        f'Does "{column}" name the products, or the places where one product is sold?',
        f"It names the {role}s",
        {f"It names the {other}s": f"column {other}={column}"},
        matters,
    )


def _names_places(guess: Guess, column: str) -> bool:
    names = guess.table.columns[column].values.iloc[:200]
    return bool(names.map(lambda name: vocabulary.is_known(name, "location")).mean() > MOST)


def _looks_like_places(guess: Guess, column: str) -> bool:
    """Whether a file's only label names places, as it does if prices do not depend on it."""
    if _names_places(guess, column):
        return True
    goods = vocabulary.says(column, vocabulary.DESCRIPTIVE) or "name" in vocabulary.key(column)
    varied = pd.Series(guess.figures.paid()).nunique() > 1
    return varied and not goods and not _explains_prices(guess, column)


def _explain_repeats(guess: Guess) -> None:
    """Find the column that tells apart rows with the same date, location and product."""
    keys = guess.codes(*KEY_ROLES)
    before = count_groups(keys)
    if _tells_apart(guess, before):
        return
    columns = guess.table.columns
    often_repeated = len(keys) > _SPLITS * before
    least_gain = _FEWEST_SPLIT if len(keys) < _SPLITS * before else 0
    for column in sorted(guess.free(), key=lambda column: len(columns[column].values)):
        # Any column with enough values tells rows apart by chance. A key has few to spare.
        tight = len(columns[column].values) <= _SPARE_VALUES * len(keys) / before
        if not ((tight or often_repeated) and _is_label(guess, column, or_number=tight)):
            continue
        after = count_distinct(keys, columns[column].codes)
        if after > before + least_gain and _tells_apart(guess, after):
            _use_as_key(guess, column)
            return


def _use_as_key(guess: Guess, column: str) -> None:
    """Make such a column a variant, a finer location or product, or the location; or ask."""
    columns = guess.table.columns
    if vocabulary.says(column, vocabulary.VARIATION):
        guess.offer(column, "variant")
        return
    conduct = Conduct(guess, column)
    for role in ("location", "product"):
        coarse = guess.guessed(role)
        several = coarse and (role == "location" or len(columns[coarse].values) > 1)
        several = several and (role == "product" or conduct.like_places)
        if coarse and several and determines(columns[column], columns[coarse]):
            del guess.roles[coarse]
            guess.roles[column] = role
            guess.report(column, role, f'because it divides each "{coarse}"')
            return
    other = vocabulary.says(column, vocabulary.DESCRIPTIVE, vocabulary.MANNER)
    if not (other or conduct.like_places):
        conduct.withhold()
        return
    if not (guess.column("location") or other):
        guess.roles[column] = "location"
        guess.report(column, "location", "because it tells repeated rows apart")
        return
    guess.notes.ask(
        "split",
        f'Rows for the same date, location and product differ only in "{column}". What is it?',
        "A detail: add the rows together",
        {
            "The location": f"column location={column}",
            "A variant: each is its own product": f"column variant={column}",
        },
        matters=False,
    )


def _suggest_places(guess: Guess) -> None:
    """Offer the labels that could be the location, where single sales give no proof of one."""
    product = guess.column("product") or guess.column("product_name")
    if product is None or guess.notes.questions.keys() & {"split", "customers"}:
        return
    columns, order = guess.sample.columns, guess.column("order")
    others = (vocabulary.DESCRIPTIVE, vocabulary.MANNER, vocabulary.CIRCUMSTANCE)
    places = [
        column
        for column in guess.free()
        if 1 < len(columns[column].values) <= _MOST_SUGGESTED_PLACES
        and _is_label(guess, column)
        and not (vocabulary.says(column, *others) or vocabulary.is_known(column))
        and not determines(columns[product], columns[column])
        and (order is None or determines(columns[order], columns[column]))
    ]
    if places and (order or count_groups(_daily_keys(guess)) < NEARLY_ALL * len(guess.table)):
        guess.notes.ask(
            "location",
            "No column names a shop. Were these sales all made in one place?",
            "Yes, one place",
            {f'"{column}" is the location': f"column location={column}" for column in places[:3]},
            matters=False,
        )


def _daily_keys(guess: Guess) -> Ints:
    """A number for each distinct day, location and product, row for row. Times are ignored."""
    columns = guess.table.columns
    days = [dates.without_times(columns[column]).codes for column in guess.columns("date")]
    rest = [columns[c].codes for role in ("location", "product") for c in guess.columns(role)]
    return group_codes(*days, *rest)


def _tells_apart(guess: Guess, groups: int) -> bool:
    """Whether so many `groups` give nearly every row its own, bar a few pasted copies."""
    copies = guess.table.copies.sum()
    pasted = copies if copies < _PASTED_SHARE * len(guess.table) else 0
    return groups >= NEARLY_ALL * (len(guess.table) - pasted)


def _explains_prices(guess: Guess, column: str) -> bool:
    return _price_variance_left(guess, column) < _EXPLAINED


def _price_variance_left(guess: Guess, column: str) -> float:
    """The share of the variance in log price that is within this column's values. NaN if none."""
    paid = guess.figures.paid()
    paid = paid if (paid > 0).any() else guess.figures.of("revenue")
    logs = pd.Series(np.log(np.where(paid > 0, paid, np.nan)))
    usual = logs.groupby(guess.sample.columns[column].codes).transform("mean")
    return float((logs - usual).var() / logs.var()) if logs.var() > 0 else np.nan


def _is_label(guess: Guess, column: str, or_number: bool = False) -> bool:
    """Whether a column could hold ids or names. Plain numbers count only if `or_number`."""
    cells = guess.table.columns[column]
    others = (vocabulary.PERSONAL, vocabulary.PROMOTION, vocabulary.CALENDAR, vocabulary.OUTCOME)
    if vocabulary.says(column, *others) or len(cells.values) > len(cells) / _ROWS_PER_LABEL:
        return False
    worded = share_read(cells, parse_flags(cells)) < MOST or cells.matches(r"0\d+").any()
    numbered = or_number and cells.matches(r"\d+").all() and not cells.matches("[01]").all()
    labels = worded or numbered or vocabulary.says(column, vocabulary.CODE)
    return bool(labels) and not cells.matches(r"\S+@\S+|\d\d?:\d\d.*").any()
