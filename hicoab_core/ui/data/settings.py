"""The choices that decide how the files are read and what is aimed for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import streamlit as st

from hicoab_core.present import text
from hicoab_core.sales import limits
from hicoab_core.sales.account import Reading
from hicoab_core.sales.assembly import assemble
from hicoab_core.sales.files import code_pages
from hicoab_core.sales.history import OfferRule, Reward
from hicoab_core.sales.options import IntakeOptions, QuestionError
from hicoab_core.sales.roles.table import FEATURE_ROLES, ROLES
from hicoab_core.sales.rows.reasons import KEEPABLE
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.data.attempt import Upload, read

Key = Callable[[str], str]

_GUESS = "Work it out"
_OFFER_RULES: dict[OfferRule, str] = {
    "auto": "Work it out from how fast it sells",
    "rows": "It was not on offer",
    "span": "It was on offer and sold nothing, between its first and last sale",
}
_MENUS: dict[str, tuple[str, dict[str | None, str], str]] = {
    "period": (
        "Period",
        {None: _GUESS, "day": "Day", "week": "Week", "month": "Month"},
        "Sales are added up to this. Choose the one that you plan by.",
    ),
    "repeats": (
        "Rows that repeat",
        {"auto": "Count copies once", "sum": "Add them all up", "last": "Keep only the last"},
        "For rows with the same date, location and product, as overlapping exports have.",
    ),
    "date_order": (
        "Dates such as 01/02/03",
        {None: _GUESS, "day": "Day first", "month": "Month first", "year": "Year first"},
        "Applies to the whole date column.",
    ),
    "decimal": (
        "Decimal mark",
        {None: _GUESS, "point": "Point: 1,234.50", "comma": "Comma: 1.234,50"},
        "Used for figures such as 1.234, where the file does not show it.",
    ),
    "encoding": (
        "Text encoding",
        {None: _GUESS} | code_pages.NAMES,
        "Change this if names look garbled.",
    ),
    "wide_values": (
        "Figures in a wide table",
        {None: _GUESS, "units": "Units sold", "revenue": "Revenue"},
        "For a table with a column for each product or period.",
    ),
}
_MAIN_ROLES = ("date", "product", "location", "units", "price", "revenue", "cost", *FEATURE_ROLES)
_OTHER_ROLES = tuple(role for role in ROLES if role not in (*_MAIN_ROLES, "ignore"))


def choose_aim(study: Study) -> None:
    costed = study.history.has_costs
    left, right = st.columns([1, 2])
    rewards: tuple[Reward, ...] = ("revenue", "profit")
    reward: Reward = left.radio(
        "Aim for",
        rewards,
        index=int(study.recipe.reward == "profit"),
        format_func=str.capitalize,
        horizontal=True,
        disabled=not costed and study.recipe.reward == "revenue",
        key=state.widget_key(f"aim {study.recipe.reward}"),
        help="What a plan tries to raise. Profit needs costs, in the sales or in a table.",
    )
    if not costed:
        left.caption("Profit needs a cost column or a cost table.")
    with right:
        offer = widgets.choice(
            "When a product has no row",
            _OFFER_RULES,
            study.recipe.offer,
            key=state.widget_key(f"offer {study.recipe.offer}"),
            help="Many files list only what sold, so a missing row can mean either.",
        )
    state.change_recipe(reward=reward, offer=offer)


def ask(question: QuestionError, options: IntakeOptions) -> IntakeOptions | None:
    """The options with the answer, once it is given. No answer is chosen beforehand."""
    choices = question.choices
    answer: Any = st.radio(
        "Which is right?", list(choices), None, format_func=lambda c: text.markdown(choices[c])
    )
    if st.button("Read it this way", type="primary", disabled=answer is None):
        return replace(options, **{question.option: answer})
    return None


def show(
    upload: Upload,
    options: IntakeOptions,
    reading: Reading | None = None,
    guessed: Mapping[str, str | None] | None = None,
) -> None:
    """Show the form, set from a `reading` that worked or the roles `guessed` in a failed one."""
    roles = options.roles if guessed is None else guessed

    def key(name: str) -> str:
        return state.widget_key(f"intake {name} {hash(repr((options, roles)))}")

    with st.form(key("form"), border=False):
        main, scope, rows, rest, spelling = st.tabs(
            ["Columns", "Period and filters", "Rows set aside", "More columns", "File format"]
        )
        with main:
            chosen = _role_pickers(_MAIN_ROLES, roles, key)
            if upload.products or upload.locations:
                st.caption("The columns of your product and location tables are used as well.")
        with rest:
            chosen |= _role_pickers(_OTHER_ROLES, roles, key)
        with scope:
            changes = _scope(options, reading, key)
        with rows:
            changes |= _row_handling(options, key)
        with spelling:
            changes |= _file_format(options, key)
        if st.form_submit_button("Read again", type="primary"):
            elsewhere = {name: role for name, role in options.roles.items() if name not in roles}
            edited = elsewhere | _merged_roles(roles, chosen)
            read(upload, replace(options, roles=edited, **changes))


def _menu(place: Any, name: str, options: IntakeOptions, key: Key) -> dict[str, Any]:
    label, choices, hint = _MENUS[name]
    held = getattr(options, name)
    names = choices | {held: choices.get(held, held)}
    with place:
        chosen = widgets.choice(label, names, held, key=key(name), help=hint, placeholder=_GUESS)
    return {name: chosen}


def _scope(options: IntakeOptions, reading: Reading | None, key: Key) -> dict[str, Any]:
    first, second, third = st.columns(3)
    changes = _menu(first, "period", options, key)
    changes["currency"] = second.text_input(
        "Currency",
        options.currency,
        max_chars=6,
        key=key("currency shown"),
        placeholder="£, $, EUR…",
        help="Shown beside amounts. Where the sales mix currencies, this is the one that is used.",
    ).strip()
    changes["max_products"] = third.number_input(
        "Best sellers to study one by one",
        min_value=1,
        max_value=max(limits.PRODUCTS.most, options.max_products or 0),
        value=options.max_products,
        key=key("max_products"),
        placeholder=_GUESS,
        help=f"The rest are pooled. The default is {assemble.KEPT_FROM_ORDERS} for order lines "
        f"and {assemble.KEPT_FROM_TOTALS} otherwise.",
    )
    return changes | {"only": _filters(options, reading.account.filters if reading else {}, key)}


def _filters(
    options: IntakeOptions, offered: Mapping[str, tuple[str, ...]], key: Key
) -> dict[str, tuple[str, ...]]:
    held = [(column, value) for column, values in options.only.items() for value in values]
    pairs = [(column, value) for column, values in offered.items() for value in values]
    chosen = st.multiselect(
        "Keep only",
        list(dict.fromkeys([*held, *pairs])),
        held,
        format_func=": ".join,
        key=key("only"),
        placeholder="Everything" if pairs else "No categories were found",
        help="Study one category, brand or kind of location. Products that compete for the same "
        "shoppers belong together.",
    )
    return {column: tuple(v for c, v in chosen if c == column) for column, _ in chosen}


def _row_handling(options: IntakeOptions, key: Key) -> dict[str, Any]:
    left, right = st.columns([2, 1])
    keep = left.multiselect(
        "Use these, which are otherwise set aside",
        list(KEEPABLE),
        options.keep,
        format_func=KEEPABLE.__getitem__,
        key=key("keep"),
        placeholder="None",
        help="Returns that are used come off the sales of their period.",
    )
    return {"keep": tuple(keep)} | _menu(right, "repeats", options, key)


def _file_format(options: IntakeOptions, key: Key) -> dict[str, Any]:
    places = widgets.grid(3)
    changes: dict[str, Any] = {}
    for name in ("date_order", "decimal", "encoding", "wide_values"):
        changes |= _menu(next(places), name, options, key)
    sheet = next(places).text_input(
        "Sheet",
        options.sheet or "",
        key=key("sheet"),
        placeholder=_GUESS,
        help="The name of the sheet that holds the sales, in a workbook with several.",
    )
    return changes | {"sheet": sheet.strip() or None}


def _merged_roles(
    roles: Mapping[str, str | None], chosen: Mapping[str, list[str]]
) -> dict[str, str]:
    """The roles after the user's picks. A column that is no longer picked is ignored."""
    result = {column: "ignore" for column, role in roles.items() if role is not None}
    picks = [(column, role) for role, columns in chosen.items() for column in columns]
    return result | dict(sorted(picks, key=lambda pick: roles[pick[0]] != pick[1]))


def _role_pickers(
    wanted: tuple[str, ...], roles: Mapping[str, str | None], key: Callable[[str], str]
) -> dict[str, list[str]]:
    names, chosen = list(roles), {}
    for role, place in zip(wanted, widgets.grid(3), strict=False):
        held = [c for c in names if roles[c] == role]
        label, hint = ROLES[role].title, ROLES[role].help or None
        if ROLES[role].several or len(held) > 1:
            chosen[role] = place.multiselect(
                label, names, held, key=key(role), help=hint, placeholder="None"
            )
        else:
            menu, first = {None: "None"} | {name: name for name in names}, next(iter(held), None)
            with place:
                one = widgets.choice(
                    label, menu, first, key=key(role), help=hint, placeholder="None"
                )
            chosen[role] = [one] if one else []
    return chosen
