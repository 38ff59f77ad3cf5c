"""Guessing which columns say when, where and what was sold."""

import numpy as np

from hicoab_core.sales import vocabulary
from hicoab_core.sales.files.tables import Table
from hicoab_core.sales.roles.cost_roles import guess_stock
from hicoab_core.sales.roles.exports import Export
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.roles.levers import lists_promotions
from hicoab_core.sales.roles.measures import guess_measures
from hicoab_core.sales.rows.statuses import tells_kinds_apart
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import Cells, count_groups, group_codes
from hicoab_core.sales.values.numbers import parse_flags, parse_numbers, share_read

# Order lines over this many products, at so few lines each, say nothing about any one of them.
_SPARSE_PRODUCTS = 300
_SPARSE_LINES = 10


def dated(table: Table, given: dict[str, str]) -> Guess:
    """The date is guessed first, because it shows whether the table must be reshaped."""
    guess = Guess(table, given, [])
    _guess_date(guess)
    return guess


def export_roles(guess: Guess, export: Export) -> dict[str, str]:
    for name, role in export.roles.items():
        if column := guess.find(name):
            guess.offer(column, role)
    _guess_location(guess, list(filter(None, map(guess.find, export.places))))
    return dict.fromkeys(guess.table.columns, "ignore") | guess.roles


def guess_roles(guess: Guess) -> None:
    """The roles that make a sale. Levers, attributes and contexts are told apart later."""
    _guess_order(guess)
    _guess_product(guess)
    _guess_location(guess, guess.candidates("location"))
    guess_measures(guess)
    _guess_row_flags(guess)
    _guess_keys_by_content(guess)
    _refine_keys(guess)
    guess_stock(guess)
    _widen_sparse_products(guess)
    _guess_name(guess, "product", "product_name")
    _guess_name(guess, "location", "location_name")


def _guess_date(guess: Guess) -> None:
    """Real dates first, then a year with its week or month, then numbered periods."""
    if given := guess.column("date"):
        _add_year(guess, given)
        return
    named = guess.candidates("date")
    read = {c: dates.fullest(dates.readings(guess.sample.columns[c], c))[0] for c in named}
    usable = [c for c in named if read[c].share_read > 0.5]
    real = [c for c in usable if read[c].kind != "number"]
    parts = calendar_parts(guess.free())
    exact = [c for c in real if read[c].kind == "day"]
    if exact or real:
        # A file of days may also say which week each is in.
        days = {c: len(np.unique(read[c].days)) for c in exact or real}
        columns = [next(c for c in days if 3 * days[c] > max(days.values()))]
    elif unnamed := _dates_by_content(guess):
        columns = [unnamed]
    elif "year" in parts and ("week" in parts or "month" in parts):
        finest = ("month", "day") if {"month", "day"} <= set(parts) else ("week",)
        columns = [
            parts[part] for part in ("year", *(finest if finest[0] in parts else ("month",)))
        ]
    else:
        # A column with the right name and the wrong contents earns a message about its values.
        by_detail = sorted(usable, key=lambda c: -len(guess.table.columns[c].values))
        columns = (by_detail or named)[:1]
    guess.roles.update(dict.fromkeys(columns, "date"))
    if len(columns) > 1 and "fiscal" in vocabulary.key(columns[0]):
        guess.warnings.append(
            f'"{columns[0]}" was read as a calendar year. If it does not start in January, the '
            "seasons are shifted: give real dates instead."
        )


def _add_year(guess: Guess, date: str) -> None:
    """Someone who names a column of week or month numbers as the date means its year too."""
    year = calendar_parts(guess.free()).get("year")
    numbered = guess.table.columns[date].matches(r"[0-4]?\d|5[0-3]|").all()
    if year and numbered and vocabulary.calendar_part(date) in ("week", "month"):
        guess.roles[year] = "date"


def calendar_parts(columns: list[str]) -> dict[str, str]:
    """The columns that hold a year, month, week or day."""
    return {part: c for c in reversed(columns) if (part := vocabulary.calendar_part(c))}


def _dates_by_content(guess: Guess) -> str | None:
    for column in guess.free():
        cells = guess.sample.columns[column]
        worded = cells.matches(r".*\d.*[^\d.,].*|.*[^\d.,].*\d.*|\d+\.\d+\.\d+").mean() > 0.9
        if worded and not vocabulary.is_known(column):
            read = dates.fullest(dates.readings(cells.take(slice(200)), column))[0]
            if read.kind != "number" and read.share_read > 0.9:
                return column
    return None


def _guess_order(guess: Guess) -> None:
    for column in guess.candidates("order"):
        if len(guess.table.columns[column].values) > len(guess.table) / 200:
            guess.offer(column, "order")


def _guess_product(guess: Guess) -> None:
    columns = guess.table.columns
    ids = [c for c in guess.candidates("product") if not columns[c].blank().all()]
    if ids:
        # A product column may name a family whose sizes each have a code.
        finest = max(ids, key=lambda column: len(columns[column].values))
        finer = len(columns[finest].values) > 1.2 * len(columns[ids[0]].values)
        guess.offer(finest if finer and not columns[finest].blank().any() else ids[0], "product")
    for column in [*guess.candidates("product_name"), *filter(None, [guess.find("name")])]:
        guess.offer(column, "product")
    for column in guess.candidates("variant"):
        guess.offer(column, "variant")


def _guess_location(guess: Guess, candidates: list[str]) -> None:
    """The best-named column that is mostly filled in, preferring one that varies."""
    columns = guess.table.columns
    filled = [c for c in candidates if columns[c].blank().mean() <= 0.5]
    varied = [c for c in filled if (columns[c].values != "").sum() > 1]
    for column in (varied or filled)[:1]:
        guess.offer(column, "location")


def _guess_row_flags(guess: Guess) -> None:
    named = guess.candidates("status")
    for column in guess.free():
        cells = guess.table.columns[column]
        if (column in named and not lists_promotions(cells)) or tells_kinds_apart(cells):
            guess.roles[column] = "status"
    for column in guess.candidates("currency"):
        guess.offer(column, "currency")
    sold = (guess.figures.of("units") > 0) | (guess.figures.of("revenue") > 0)
    for column in guess.candidates("offered"):
        flags = parse_flags(guess.sample.columns[column])
        # What sold while it was "not in stock" was on the shelf, and ran out.
        ran_out = vocabulary.is_known(column, "stock") and (sold & (flags == 0)).any()
        if np.isin(flags, (0, 1)).all() and not ran_out:
            guess.offer(column, "offered")


def _guess_keys_by_content(guess: Guess) -> None:
    """Take unfamiliar labels for the product or location where rows need them to be told apart."""
    for role in ("product", "location"):
        if guess.column(role) or not guess.column("date"):
            continue
        keys = guess.keys()
        if count_groups(keys) == len(keys):
            return
        groups = {
            column: count_groups(group_codes(keys, guess.table.columns[column].codes))
            for column in guess.free()
            if _could_be_key(column, guess.table.columns[column], role)
        }
        if not groups:
            continue
        best = max(groups, key=lambda column: groups[column])
        needed = groups[best] > 1.3 * count_groups(keys)
        if needed and (role == "product" or groups[best] > 0.98 * len(keys)):
            guess.roles[best] = role
            guess.warnings.append(
                f'"{best}" was taken as the {role}, from its contents. If it is not, name the '
                f"right column (--column {role}=NAME)."
            )


def _refine_keys(guess: Guess) -> None:
    """Rows that seem to repeat may be a product's sizes, or the stores of a region."""
    if guess.column("order") or not (guess.column("date") and guess.column("product")):
        return
    columns, keys = guess.table.columns, guess.keys()
    if count_groups(keys) > 0.9 * len(keys):
        return
    for column in guess.free():
        cells = columns[column]
        if not _could_be_key(column, cells, "product"):
            continue
        if count_groups(group_codes(keys, cells.codes)) < 0.98 * len(keys):
            continue
        if vocabulary.says(column, vocabulary.VARIATION):
            guess.offer(column, "variant")
            return
        for role in ("location", "product"):
            coarse = guess.guessed(role)
            if coarse and determines(cells, columns[coarse]):
                del guess.roles[coarse]
                guess.roles[column] = role
                guess.warnings.append(
                    f'"{column}" was taken as the {role}, because it divides each "{coarse}". If '
                    f"it is not, name the right column (--column {role}=NAME)."
                )
                return


def _could_be_key(column: str, cells: Cells, role: str) -> bool:
    text = vocabulary.words(column)
    others = (vocabulary.PERSONAL, vocabulary.PROMOTION, vocabulary.CALENDAR, vocabulary.OUTCOME)
    if any(pattern.search(text) for pattern in others) or len(cells.values) > len(cells) / 3:
        return False
    if role == "location" and vocabulary.DESCRIPTIVE.search(text):
        return False
    labels = share_read(cells, parse_flags(cells)) < 0.5 or bool(vocabulary.CODE.search(text))
    labels = labels or bool(cells.matches(r"0\d+").any())
    return labels and not cells.matches(r"\S+@\S+|\d\d?:\d\d.*").any()


def _widen_sparse_products(guess: Guess) -> None:
    """Study the finest category in place of products that each sell only now and then."""
    product = guess.column("product")
    if product is None or product in guess.given or not guess.column("order"):
        return
    columns = guess.table.columns
    count = len(columns[product].values)
    if count < _SPARSE_PRODUCTS or len(guess.table) > _SPARSE_LINES * count:
        return
    categories = [
        column
        for column in guess.free()
        if vocabulary.says(column, vocabulary.CATEGORY)
        and 5 <= len(columns[column].values) < _SPARSE_PRODUCTS
        and determines(columns[product], columns[column])
    ]
    if categories:
        finest = max(categories, key=lambda column: len(columns[column].values))
        variants = [column for column, role in guess.roles.items() if role == "variant"]
        guess.roles.update(dict.fromkeys([product, *variants], "ignore") | {finest: "product"})
        guess.warnings.append(
            f"The {count:,} products average {len(guess.table) / count:.0f} order lines each, too "
            f'few to learn from, so each "{finest}" is studied as one product. Its price is then '
            "the average paid, which moves with what shoppers chose, so read little into it. To "
            f'undo this, make "{product}" the product (--column).'
        )


def _guess_name(guess: Guess, id_role: str, name_role: str) -> None:
    column = guess.column(id_role)
    if column is None:
        return
    ids = guess.table.columns[column]
    plain = [guess.find("name")] if id_role == "product" else []
    for candidate in filter(
        None, [*guess.candidates(name_role), *plain, *guess.candidates(id_role)]
    ):
        names = guess.table.columns[candidate]
        labelled = ~ids.blank()
        one_each = len(names.values) > len(ids.values) / 2 and determines(
            ids.take(labelled), names.take(labelled)
        )
        own_kind = vocabulary.is_known(candidate, name_role)
        wordier = _wordiness(names) > _wordiness(ids) and len(names.values) == len(ids.values)
        if one_each and (own_kind or (id_role == "product" and wordier)):
            guess.offer(candidate, name_role)


def _wordiness(cells: Cells) -> float:
    return float(cells.values.str.count(r"[^\d\s_-]").mean()) * np.isnan(parse_numbers(cells)).all()


def determines(keys: Cells, cells: Cells) -> bool:
    """Whether nine rows in ten hold the value that is usual for their key."""
    usual = cells.commonest_in(keys.codes, len(keys.values))
    position = cells.values.reset_index().set_index(cells.values)["index"]
    expected = position.reindex(usual.values).fillna(-1).to_numpy()[usual.codes]
    return bool(((expected[keys.codes] == cells.codes) | cells.blank()).mean() > 0.9)
