"""The rules of a plan: which of them bind, and the form that sets them."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.features.categories import category_attribute
from hicoab_core.features.columns import readable
from hicoab_core.planning.results import Plan
from hicoab_core.planning.rules import USUAL_BAND, CategoryLimit, PlanSpec, Rules
from hicoab_core.planning.shop import categories
from hicoab_core.present.sentences import plan as sentences
from hicoab_core.present.tables import plan as tables
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.plan import pickers, practical_rules, table

_MOST_CATEGORIES = 60


def show(study: Study, plan: Plan) -> None:
    widgets.section(sentences.binding_rules(plan), sentences.BINDING)
    table.show(study, tables.rule_effects(plan), "rules")
    widgets.section("Set the rules")
    form(study)


def form(study: Study) -> None:
    """Draw the form of rules, and put them in the recipe when it is submitted.

    The form's key follows the rules, so that a scenario's rules show once adopted.
    """
    history, spec = study.history, study.recipe.plan
    practical_rules.kind(study)
    with st.form(state.widget_key(f"rules-{hash(repr(spec))}")):
        overall, shelf, prices = st.columns(3, gap="medium")
        with overall:
            settings = practical_rules.aim(study, spec)
            if spec.practical:
                settings |= practical_rules.decisions(history, spec)
            changes = {} if spec.practical else _promotions(study.plan_levers, spec.rules)
        with shelf:
            changes |= _range(history, spec)
        with prices:
            changes |= _prices(history, spec)
            if spec.practical:
                settings["largest_move"] = changes.pop("price_band")
                changes["price_band"] = USUAL_BAND
            st.markdown("**When and where**")
            settings["periods_ahead"] = pickers.periods_ahead(history, spec.periods_ahead)
            if len(history.locations) > 1 and not (spec.practical or history.buyer_regions):
                changes["one_shelf"] = st.toggle(
                    "One shelf for every location",
                    spec.rules.one_shelf,
                    wrap=True,
                    help="The same range and the same prices everywhere.",
                )
        limits = _category_rows(history, spec.rules)
        with st.container(horizontal=True):
            applied = st.form_submit_button("Plan with these rules", type="primary")
            reset = st.form_submit_button("Back to the defaults", type="tertiary")
    if not (applied or reset):
        return
    try:
        chosen = tuple(CategoryLimit(*row) for row in limits)
        if reset:
            # Margins are facts about the shop, and choices are undone one at a time.
            kept = ("practical", "margin", "category_margins", "choices")
            spec = PlanSpec(**{name: getattr(spec, name) for name in kept})
        else:
            spec = replace(
                spec, rules=replace(spec.rules, category_limits=chosen, **changes), **settings
            )
    except InputError as error:
        widgets.notice(str(error), "error")
        return
    state.change_recipe(plan=spec)


def _range(history: SalesHistory, spec: PlanSpec) -> dict[str, Any]:
    """Draw the inputs for the range, and return their values by `Rules` field."""
    rules = spec.rules
    st.markdown("**Range**")
    names = dict(zip(history.products.index, history.product_names, strict=True))
    ids = [product for product in names if product not in history.pooled_products]

    def products(label: str, chosen: tuple[str, ...]) -> tuple[str, ...]:
        options = list(dict.fromkeys([*ids, *chosen]))
        picked = st.multiselect(
            label, options, chosen, lambda each: names.get(each, each), placeholder="None"
        )
        return tuple(picked)

    return {
        "slots": st.number_input(
            "Slots on a shelf",
            min_value=1,
            value=rules.slots,
            placeholder="As many as now",
            help="The most products at a location. A plan may leave a slot empty if that pays.",
        ),
        "max_changes": st.number_input(
            "Most products swapped",
            min_value=0,
            value=rules.max_changes,
            placeholder="No limit",
            help="At each location. Use 0 to change prices only.",
        ),
        "swap_within": _swap_within(history, spec),
        "must_stock": products("Must stock", rules.must_stock),
        "excluded": products("Never stock", rules.excluded),
        "allow_discontinued": st.toggle(
            "Bring back products that left the range",
            rules.allow_discontinued,
            wrap=True,
            help="Those not sold for a quarter, or for longer where the range rotates.",
        ),
    }


def _swap_within(history: SalesHistory, spec: PlanSpec) -> str:
    rules, guided = spec.rules, spec.practical and not spec.swap_anything
    usual = category_attribute(history) if guided else ""
    kinds = history.products.select_dtypes(exclude="number").columns
    anything = "As usual: like for like" if guided else "The whole range"
    names = {"": f"As usual: the same {readable(usual).lower()}" if usual else anything}
    names |= {k: f"The same {readable(k).lower()}" for k in (*kinds, rules.swap_within) if k}
    if len(names) == 1:
        return ""
    tip = "With a category here, a cereal can take only another cereal's slot."
    return widgets.choice("Swap only within", names, rules.swap_within, help=tip)


def _prices(history: SalesHistory, spec: PlanSpec) -> dict[str, Any]:
    """Draw the inputs for prices, and return their values by `Rules` field."""
    st.markdown("**Prices**")
    rules = spec.rules
    width = spec.price_reach if spec.practical else rules.price_band
    band = pickers.fraction(
        "Largest price move (%)" if spec.practical else "Price band (± % of usual)",
        width,
        min_value=0.0,
        max_value=max(99.0, 100 * width),
        help="Prices also stay within those that history shows. Use 0 for the usual prices.",
    )
    step = st.number_input(
        "Price step",
        min_value=0.0,
        value=None if rules.price_step is None else float(rules.price_step),
        step=0.05,
        format="%g",
        placeholder="Any",
        help="Prices are multiples of this, such as 0.05.",
    )
    endings = st.text_input(
        "Price endings",
        ", ".join(rules.price_endings),
        placeholder="Those you use now" if spec.practical else "Any, or such as 49, 99",
        help="The last digits of a price. 9 allows 1.09, 1.19 and so on; 99 allows 1.99, 2.99.",
    )
    costed = history.has_costs or spec.states_margin
    floor = pickers.fraction(
        "Margin floor (% of price)",
        rules.margin_floor,
        placeholder="None" if costed else "Needs costs or a typical margin",
        disabled=not costed and rules.margin_floor is None,
        help="A product that cannot be priced above the floor is not stocked.",
    )
    written = endings.replace(",", " ").replace(";", " ").split()
    return {
        "price_band": band,
        "price_step": step or None,
        "price_endings": tuple(ending.rpartition(".")[2] for ending in written),
        "margin_floor": floor,
    }


def _promotions(levers: list[str], rules: Rules) -> dict[str, Any]:
    """Draw the inputs for promotions, and return their values by `Rules` field."""
    if not levers:
        return {}
    st.markdown("**Promotions**")
    budget = st.number_input(
        "Promotion budget at a location",
        min_value=0.0,
        value=None if rules.promotion_budget is None else float(rules.promotion_budget),
        step=1.0,
        format="%g",
        placeholder="Keep as they are",
        help="Each promotion on a product costs 1 unless a recipe says otherwise.",
    )
    return {"promotion_budget": budget}


def _category_rows(history: SalesHistory, rules: Rules) -> list[tuple[str, str, int, int | None]]:
    """Draw the table of category limits, and return its rows: attribute, value, least, most."""
    held = [(limit.attribute, limit.value) for limit in rules.category_limits]
    offered = []
    for attribute in history.products.columns:
        values = categories(history, attribute)
        if len(values) <= _MOST_CATEGORIES:
            offered += [(attribute, value) for value in ("", *values)]
    options = {_category_name(*pair): pair for pair in offered + held}
    if not options:
        return []
    panel = st.expander("Limits per category", bool(held), type="compact")
    panel.caption("Click the empty row to add a limit, such as at most 5 of each brand on a shelf.")
    rows = pd.DataFrame(
        {
            "Category": pd.Series([_category_name(*pair) for pair in held], dtype="str"),
            "At least": pd.Series([limit.least for limit in rules.category_limits], dtype=float),
            "At most": pd.Series([limit.most for limit in rules.category_limits], dtype=float),
        }
    )
    count = st.column_config.NumberColumn(min_value=0, step=1, help="Products at a location")
    category = st.column_config.SelectboxColumn(options=list(options), width="large")
    rows = panel.data_editor(
        rows,
        num_rows="dynamic",
        hide_index=True,
        column_config={"Category": category, "At least": count, "At most": count},
        placeholder="–",
    )
    return [
        (*options[name], 0 if pd.isna(least) else int(least), None if pd.isna(most) else int(most))
        for name, least, most in rows.dropna(subset="Category").itertuples(index=False)
    ]


def _category_name(attribute: str, value: str) -> str:
    return f"{readable(attribute)}: {value or 'each one'}"
