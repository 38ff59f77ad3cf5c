"""Tables with a column for each period, product or location, turned into a row for each."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from hicoab_core.sales import limits, vocabulary
from hicoab_core.sales.files.tables import Table, listing
from hicoab_core.sales.options import IntakeOptions, QuestionError
from hicoab_core.sales.questions import Notes
from hicoab_core.sales.roles.guess import KEY_ROLES, Guess, whole
from hicoab_core.sales.roles.measures import MOST_MULTIPLIED, named_measure, trios_that_multiply
from hicoab_core.sales.values import dates
from hicoab_core.sales.values.cells import USUALLY, Cells, count_distinct, group_codes
from hicoab_core.sales.values.numbers import currency_marks, is_missing, parse_numbers, share_read

_MEASURES = ("price", "units", "revenue", "cost")
_UNNAMED = "Figures"
_SEPARATOR = r"[\s_:|()\[\]-]+|(?<=[a-zA-Z])(?:\.|(?=\d))"
_FILLERS = {"avg", "average", "mean", "max", "min", "is", "of", "flag", "pct", "index", "c", "mm"}
_CAPTIONS = {m: vocabulary.cue(f"titled_{m}") for m in (*_MEASURES, "promotion")}

# For each measure, the column that holds it for each period, product or location.
Spread = dict[str, dict[str, str]]
# More unnamed columns than this are products even if some hold whole numbers and some do not.
_MOST_FIGURES = 3
# Figures are money if more than this share of them have pennies.
_SHARE_WITH_PENNIES = 0.2


def lengthen(guess: Guess, options: IntakeOptions, notes: Notes) -> tuple[Table, bool]:
    """The table with a row for each period and product, and whether it had to be reshaped."""
    table = guess.table
    if not guess.column("date") or _is_period(guess.column("date") or ""):
        spread = _period_columns(table)
        across = _period_heading(spread)
    elif not _has(guess, "product", "product_name"):
        spread, across = _entry_columns(guess), "Product"
    elif not _has(guess, "location") and not _expects_one_location(options):
        spread, across = _location_columns(guess), "Location"
    else:
        spread, across = {}, ""
    long = _melt(table, spread, across) if spread else table
    long = _pivot_measures(long)
    if spread and _UNNAMED in long.columns:
        name = _name_figures(long, options).title()
        columns = {name if c == _UNNAMED else c: cells for c, cells in long.columns.items()}
        long = replace(long, columns=columns, origins=long.origins | {name: long.origins[_UNNAMED]})
        others = [header for header in table.columns if header in long.columns]
        notes.warn(
            f"{table.name} was read as the {name.lower()} of one {across.lower()} in each of "
            f"{len(spread[_UNNAMED]):,} columns: {listing(list(spread[_UNNAMED].values()))}. Its "
            f"other columns are {listing(others, most=10) or 'none'}."
        )
    return long, bool(spread)


def _has(guess: Guess, *roles: str) -> bool:
    """Whether a column could hold one of these roles. "Store 1" and "Store 2" do not count."""
    named = [c for role in roles for c in guess.candidates(role) if not re.search(r"\d$", c)]
    return bool(named) or any(map(guess.column, roles))


def _expects_one_location(options: IntakeOptions) -> bool:
    """Whether the given roles are those of a study with no location, as for its action files."""
    roles = set(options.roles.values())
    return bool(roles & {"units", "revenue"}) and "location" not in roles


def _measure_of(text: str) -> str | None:
    if len(text.split()) == 1 and vocabulary.PROMOTION.fullmatch(text.casefold()):
        return "Promotion" if text.casefold() == "promo" else text.title()
    if re.fullmatch(r"(?i)promo[a-z]+", text):
        return "Promotion"
    names = (m for m in _MEASURES if vocabulary.key(text) in vocabulary.NAMES[m])
    return next((measure.title() for measure in names), None)


def _split_header(header: str) -> tuple[str, str]:
    """Split "Beef units" or "Price (Beef)" into the measure and the rest."""
    for gap in re.finditer(_SEPARATOR, header):
        left, right = header[: gap.start()], header[gap.end() :].rstrip(")]")
        if left and right and (measure := _measure_of(left)):
            return measure, right
        if left and right and (measure := _measure_of(right)):
            return measure, left
    return _UNNAMED, header


def _is_period(header: str) -> bool:
    return dates.names_a_period(_split_header(header)[1])


def _period_heading(spread: Spread) -> str:
    """The heading under which these periods can be read, as "Jan" and "W5" need one."""
    first = next((label for columns in spread.values() for label in columns), "").casefold()
    if first.isalpha() or re.match(r"m(?:onth)?\W*\d", first):
        return "Month"
    if re.fullmatch(r"w[a-z]*\W*\d+", first):
        return "Week"
    return "Day" if re.match(r"d(?:ay)?[\W_]*\d", first) else "Date"


def _period_columns(table: Table) -> Spread:
    spread: Spread = defaultdict(dict)
    for header in filter(_is_period, table.columns):
        measure, period = _split_header(header)
        spread[measure][period] = header
    return spread if any(len(columns) >= 2 for columns in spread.values()) else {}


def _location_columns(guess: Guess) -> Spread:
    """The columns that each stand for a location, as "Units TY" and "Units LY" do not."""
    spread = _entry_columns(guess)
    if not _has(guess, "units", "revenue"):
        return spread
    headers = [h for m in ("Units", "Revenue") for h in spread.get(m, {}).values()]
    return spread if len(spread) > 1 and all(map(named_measure, headers)) else {}


def _entry_columns(guess: Guess) -> Spread:
    """The columns that each stand for a product or a location."""
    spread: Spread = defaultdict(dict)
    labels = []
    for header in guess.free():
        if _measure_of(header) in ("Units", "Revenue") and not _is_total(header):
            return {}
        cells = guess.sample.columns[header]
        measure, entry = _split_header(header)
        if share_read(cells, parse_numbers(cells)) <= USUALLY:
            labels += [] if vocabulary.is_known(header) or len(cells.values) == 1 else [header]
        elif (measure != _UNNAMED or not _is_familiar(header)) and not _is_total(entry):
            spread[measure][entry] = header
    named = {m: columns for m, columns in spread.items() if m != _UNNAMED and len(columns) >= 2}
    lone = [h for m in spread if m not in (*named, _UNNAMED) for h in spread[m].values()]
    spread[_UNNAMED] |= {header: header for header in lone if not _is_familiar(header)}
    if _are_one_sales_figures(guess, spread):
        return {}
    for measure, columns in named.items():
        if any(set(columns) == set(other) for m, other in named.items() if m != measure):
            return named
    if not _one_row_each(guess, labels):
        return {}
    if "Units" in named or "Revenue" in named:
        return named
    flags = [h for h in spread[_UNNAMED] if guess.sample.columns[h].matches("[01]?").all()]
    plain = {header: header for header in spread[_UNNAMED] if header not in flags}
    if len(plain) < 2:
        return named if "Price" in named else {}
    # A price beside a count is an ordinary table in words that are not known.
    counts = {whole(parse_numbers(guess.sample.columns[header])) for header in plain}
    return {**named, _UNNAMED: plain} if len(counts) == 1 or len(plain) > _MOST_FIGURES else {}


def _are_one_sales_figures(guess: Guess, spread: Spread) -> bool:
    """Whether columns are stages of one sale ("Units placed") or multiply, unlike products."""
    entries = [entry for m, columns in spread.items() if m != _UNNAMED for entry in columns]
    staged = [vocabulary.says(entry, vocabulary.ASKED, vocabulary.SETTLED) for entry in entries]
    if staged and all(staged):
        return True
    varied = [c for c in spread[_UNNAMED] if len(guess.sample.columns[c].values) > 2]
    return bool(trios_that_multiply(guess.figures, varied[:MOST_MULTIPLIED]))


def _is_familiar(header: str) -> bool:
    """Whether a header names something other than a product: "Rain (mm)", but no "Rain jacket"."""
    text = vocabulary.words(re.sub(r"\(.*\)", "", header))
    cues = (vocabulary.CALENDAR, vocabulary.PROMOTION, vocabulary.CIRCUMSTANCE, vocabulary.OUTCOME)
    for cue in cues:
        if cue.search(text) and set(cue.sub("", text).split()) <= _FILLERS:
            return True
    roles = [role for role in vocabulary.NAMES if role != "date"]
    known = vocabulary.is_known(header, *roles) and not re.search(r"\d$", header)
    return known or bool(re.fullmatch(r"(?:.* )?(?:id|code)|column \d+", text))


def _one_row_each(guess: Guess, unknown: list[str]) -> bool:
    """Whether the date and the known keys, or else the first `unknown` label, tell rows apart."""
    places = [guess.column("location"), *guess.candidates("location")]
    products = [guess.column("product"), *guess.candidates("product")]
    keys = [c for c in places + products if c and not re.search(r"\d$", c)] or unknown[:1]
    codes = (guess.table.columns[key].codes for key in keys)
    return count_distinct(guess.codes(*KEY_ROLES), *codes) > USUALLY * len(guess.table)


def _is_total(header: str) -> bool:
    return bool(re.fullmatch(vocabulary.TOTAL, header, re.IGNORECASE))


def _melt(table: Table, spread: Spread, across: str) -> Table:
    """The table with a row for each cell of the `spread` columns, labelled under `across`."""
    labels = list(dict.fromkeys(label for columns in spread.values() for label in columns))
    limits.ROWS.check(len(labels) * len(table), table.name)
    melted = {header for columns in spread.values() for header in columns.values()}
    rows = np.tile(np.arange(len(table)), len(labels))
    columns = {across: Cells.coded(np.repeat(np.arange(len(labels)), len(table)), labels)}
    for header, cells in table.columns.items():
        if header not in melted and not _is_total(header):
            columns[header] = cells.take(rows)
    empty, origins = np.ones(len(rows), dtype=bool), {}
    for measure, sources in spread.items():
        blank = Cells.filled("", len(table))
        parts = [table.columns[sources[label]] if label in sources else blank for label in labels]
        columns[measure] = Cells.stacked(parts)
        origins[measure] = columns[across].renamed([sources.get(x, x) for x in labels])
        empty &= is_missing(columns[measure])
    return replace(table, columns=columns, origins=origins, rows=table.rows[rows]).take(~empty)


def _pivot_measures(table: Table) -> Table:
    """Give each measure its own column, where a column says which one a row holds."""
    figures = table.find(_UNNAMED) or table.find("value")
    for header, cells in table.columns.items():
        if figures is None or len(cells.values) > len(_MEASURES) + 1:
            continue
        measures = [_measure_of(value) for value in cells.values]
        if not all(measures) or len(set(measures)) < len(measures):
            continue
        rest = {c: other for c, other in table.columns.items() if c not in (header, figures)}
        if not rest:
            continue
        groups = group_codes(*(other.codes for other in rest.values()))
        if count_distinct(groups, cells.codes) < len(table):
            continue
        long = replace(table, columns=rest).take(np.unique(groups, return_index=True)[1])
        for code, measure in enumerate(measures):
            rows = cells.codes == code
            held = table.columns[figures].take(rows)
            long.columns[str(measure)] = held.commonest_in(groups[rows], len(long))
        return long
    return table


def _name_figures(table: Table, options: IntakeOptions) -> str:
    """What unnamed figures are: as a title says, money if in pennies, or units beside a price."""
    for title in (table.caption, table.sheet or "", table.name):
        said = [m for m, cue in _CAPTIONS.items() if vocabulary.says(title, cue)]
        if len(said) == 1 and not (options.wide_values and said[0] in ("units", "revenue")):
            return said[0]
    if options.wide_values:
        return options.wide_values
    cells = table.columns[_UNNAMED]
    numbers = parse_numbers(cells, options.decimal)
    if not currency_marks(cells).blank().all() or (numbers % 1 > 0).mean() > _SHARE_WITH_PENNIES:
        return "revenue"
    if any(vocabulary.is_known(header, "price") for header in table.columns):
        return "units"
    raise QuestionError(
        f"{table.name} has a column for each product or period, and does not say whether its "
        "figures are units or money.",
        "wide_values",
        {"units": "Units sold", "revenue": "Revenue"},
    )
