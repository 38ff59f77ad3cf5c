"""Guessing which columns say where and what was sold."""

import re

import numpy as np

from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles import billing
from hicoab_core.sales.roles.calendar import guess_time
from hicoab_core.sales.roles.conduct import Conduct
from hicoab_core.sales.roles.cost_roles import guess_stock
from hicoab_core.sales.roles.exports import Export
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.roles.levers import lists_promotions
from hicoab_core.sales.roles.measures import guess_measures
from hicoab_core.sales.roles.packs import guess_unit_of_measure
from hicoab_core.sales.roles.unnamed_keys import guess_unnamed_keys
from hicoab_core.sales.rows.statuses import tells_kinds_apart
from hicoab_core.sales.values.cells import MOST, Cells, determines
from hicoab_core.sales.values.numbers import parse_flags, parse_numbers

# Order lines over this many products, at so few lines each, say nothing about any one.
_SPARSE_PRODUCTS = 300
_SPARSE_LINES = 10
# A "Location" with more values than this has to behave like places.
_MOST_BELIEVED = 100
# Fewer categories than this are too few to study as products.
_FEWEST_CATEGORIES = 5
# A column whose values average more rows than this is a status or a till, not an order number.
_MOST_LINES_PER_ORDER = 200
# A second product code is finer, and not just untidier, if it has this many times the values.
_FINER = 1.2


def take_export_roles(guess: Guess, export: Export) -> None:
    for name, role in export.roles.items():
        if column := guess.find(name):
            guess.offer(column, role)
    _guess_location(guess, list(filter(None, map(guess.find, export.places))))
    billing.check_subtotal(guess)
    guess_time(guess)
    guess.roles = dict.fromkeys(guess.table.columns, "ignore") | guess.roles


def guess_roles(guess: Guess) -> None:
    """Guess the roles that make up a sale. `FeatureRoles` judges the other columns later."""
    _guess_order(guess)
    _guess_product(guess)
    _guess_location(guess, guess.candidates("location"))
    guess_measures(guess)
    _guess_row_flags(guess)
    guess_unit_of_measure(guess)
    guess_unnamed_keys(guess)
    guess_stock(guess)
    _widen_sparse_products(guess)
    _guess_name(guess, "product", "product_name")
    _guess_name(guess, "location", "location_name")
    guess_time(guess)


def _guess_order(guess: Guess) -> None:
    for column in guess.candidates("order"):
        if len(guess.table.columns[column].values) > len(guess.table) / _MOST_LINES_PER_ORDER:
            guess.offer(column, "order")


def _guess_product(guess: Guess) -> None:
    columns = guess.table.columns
    ids = [c for c in guess.candidates("product") if not columns[c].blank().all()]
    if ids:
        # A product column may name a family whose sizes each have a code.
        finest = max(ids, key=lambda column: len(columns[column].values))
        finer = len(columns[finest].values) > _FINER * len(columns[ids[0]].values)
        guess.offer(finest if finer and not columns[finest].blank().any() else ids[0], "product")
    for column in [*guess.candidates("product_name"), *filter(None, [guess.find("name")])]:
        guess.offer(column, "product")
    _prefer_full_names(guess)
    for column in guess.candidates("variant"):
        guess.offer(column, "variant")


def _prefer_full_names(guess: Guess) -> None:
    """Let rows with no code go by their name, and all rows if the codes are few and unreliable."""
    column = guess.guessed("product")
    if column is None or not (blank := guess.table.columns[column].blank()).any():
        return
    for other in filter(None, [*guess.candidates("product_name"), guess.find("name")]):
        ids, names = guess.table.columns[column], guess.table.columns[other]
        follows = determines(ids.take(~blank), names.take(~blank))
        # In an account book, a bare "Name" that does not follow the product is the customer's.
        if (~names.blank()[blank]).mean() > MOST and (follows or vocabulary.key(other) != "name"):
            loose = blank.mean() > MOST and not follows
            guess.roles |= {column: "ignore", other: "product"} if loose else {}
            guess.offer(other, "product_name")
            return


def _guess_location(guess: Guess, candidates: list[str]) -> None:
    """Choose the best-named column that is mostly filled in, preferring one that varies."""
    columns = guess.table.columns
    if guess.column("location"):
        return
    filled = [c for c in candidates if columns[c].blank().mean() <= MOST]
    varied = [c for c in filled if (columns[c].values != "").sum() > 1]
    constant = [c for c in filled if c not in varied]
    best = next((c for c in varied if _could_be_places(guess, c)), next(iter(constant), None))
    if best is None:
        return
    # Each vending machine has a shelf of its own. A store's tills do not.
    machine = next((c for c in varied if "machine" in vocabulary.key(c)), best)
    finer = len(columns[machine].values) > len(columns[best].values)
    if finer and not re.search("store|shop|branch|outlet", vocabulary.key(best)):
        guess.notes.ask(
            "location",
            f'Does each "{machine}" have its own range, or each "{best}"?',
            f'Each "{machine}"',
            {f'Each "{best}"': f"column location={best}"},
            matters=False,
        )
        best = machine
    guess.roles[best] = "location"


def _could_be_places(guess: Guess, column: str) -> bool:
    """Whether a column's contents bear out its heading. One like customers is withheld."""
    cells, product = guess.sample.columns[column], guess.column("product")
    # A "Location" with hundreds of values may be where each customer lives.
    vague = vocabulary.key(column) == "location" and len(cells.values) > _MOST_BELIEVED
    if not (vague or vocabulary.is_only_hinted(column, "location")):
        products = guess.sample.columns[product or column]
        # Whatever it is called, a column that matches the products one for one is their code.
        as_many = product and 2 < len(products.values) == len(cells.values) < len(cells) / 3
        return not (as_many and determines(cells, products))
    conduct = Conduct(guess, column)
    if conduct.unlike_places and not conduct.follows_product:
        conduct.withhold()
    return not conduct.unlike_places


def _guess_row_flags(guess: Guess) -> None:
    named = guess.candidates("status")
    for column in guess.free():
        cells = guess.table.columns[column]
        if (column in named and not lists_promotions(cells)) or tells_kinds_apart(column, cells):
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
        and _FEWEST_CATEGORIES <= len(columns[column].values) < _SPARSE_PRODUCTS
        and determines(columns[product], columns[column])
    ]
    if categories:
        finest = max(categories, key=lambda column: len(columns[column].values))
        variants = guess.columns("variant")
        guess.roles.update(dict.fromkeys([product, *variants], "ignore") | {finest: "product"})
        guess.notes.warn(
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
    candidates = [*guess.candidates(name_role), *plain, *guess.candidates(id_role)]
    for candidate in filter(None, candidates):
        names, labelled = guess.table.columns[candidate], ~ids.blank()
        enough = len(names.values) > len(ids.values) / 2
        one_each = enough and determines(ids.take(labelled), names.take(labelled))
        own_kind = vocabulary.is_known(candidate, name_role)
        wordier = _wordiness(names) > _wordiness(ids) and len(names.values) == len(ids.values)
        if one_each and (own_kind or (id_role == "product" and wordier)):
            guess.offer(candidate, name_role)


def _wordiness(cells: Cells) -> float:
    """How many letters a typical value has, or 0 if any value is a number."""
    return float(cells.values.str.count(r"[^\d\s_-]").mean()) * np.isnan(parse_numbers(cells)).all()
