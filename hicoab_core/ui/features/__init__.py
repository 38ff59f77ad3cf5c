"""The Features page: what the model is told about shelves, places and times."""

import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.features.columns import readable
from hicoab_core.features.events import (
    event_flags,
    holiday_countries,
    holiday_regions,
    missing_holidays,
)
from hicoab_core.present import text
from hicoab_core.present.formats import count
from hicoab_core.present.sentences.fit import METHOD_NAMES, METHOD_NOTES
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.tables.features import Preview, preview_features
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.features import form
from hicoab_core.ui.features.form import ACTION_SCALINGS, Form, curves

_ENCODINGS = {
    "pooled": "Attributes pooled over the shelf",
    "slots": "Slots, side by side",
    "products": "Each product on its own",
    "aggregates": "Aggregates: counts and shares",
}
_MEANINGS = {
    "pooled": "The products' descriptions are added up, so their order does not matter.",
    "slots": "Each place on the shelf has its own columns. A product keeps its slot while offered.",
    "products": "Each product has its own columns. Nothing carries over to a new product.",
    "aggregates": "The shelf is summed up first, and curves are drawn through the totals.",
}
_PRICES = {
    "relative": "Relative to the product's usual price",
    "amount": "The amount itself",
    "none": "Left out",
}
_ATTRIBUTES = "What products have in common lets the model learn one taste from many of them."
_LEVERS = "Only things that you decide, such as a display or a discount. Never results of selling."
_LONGEST_LAG = 400


def show() -> None:
    study = state.study()
    recipe = study.recipe
    # Fixed containers keep the widgets below from being redrawn when warnings come and go.
    with st.container():
        preview = _preview(study)
        if preview:
            _answer(study, preview)
    st.radio(
        "Method",
        list(METHOD_NAMES),
        format_func=METHOD_NAMES.__getitem__,
        captions=METHOD_NOTES,
        horizontal=True,
        help="Each method keeps its own fit, so switching loses nothing.",
        **form.Form((), recipe).bind("method", recipe.method),
    )
    sides = (("What is offered", _action_choices), ("Where and when", _context_choices))
    for column, (title, side) in zip(st.columns(2, gap="medium", border=True), sides, strict=True):
        with column:
            widgets.section(title)
            try:
                side(study.history, recipe)
            except InputError as error:
                widgets.notice(f"{error} Or go back to the defaults below.", "error")
    _reset_button(recipe)
    if preview:
        _tables(preview)


def _preview(study: Study) -> Preview | None:
    """The features' preview, or None after showing why these choices cannot be fitted."""
    history, recipe = study.history, study.recipe
    depends_on = (history, recipe.fit_inputs())
    try:
        return state.memo(
            "features",
            depends_on,
            lambda: preview_features(history, study.offers, recipe.fit_inputs()),
        )
    except InputError as error:
        widgets.answer("These choices cannot be fitted")
        widgets.notice(str(error), "error")
        return None


def _answer(study: Study, preview: Preview) -> None:
    action_size, context_size = len(preview.actions), len(preview.contexts)
    period = study.history.period_length
    subject, each = "product on offer", f"product × location × {period}"
    if study.recipe.method == "paper":
        subject, each = "shelf", f"location × {period}"
    detail = "A change here calls for a new fit."
    if _is_default(study.recipe) and not preview.leaks:
        detail = "The defaults suit these sales, so you can go straight on."
    if preview.shared_shelf and len(study.history.locations) > 1:
        detail += " All locations share one shelf."
    widgets.answer(
        f"The model sees {count(action_size, 'fact')} about each {subject}, "
        f"and {context_size:,} about where and when",
        Stat("Action columns", f"{action_size:,}", "What you decide (dₐ)"),
        Stat("Context columns", f"{context_size:,}", "What you cannot (dₓ)"),
        Stat("Pairings", f"{action_size * context_size:,}", "Summed up in a few factors"),
        Stat("Observations", f"{preview.observations:,}", each.capitalize()),
        detail=detail,
    )
    for leak in preview.leaks:
        widgets.notice(leak, "warning")
    if preview.redundancies:
        label = "Some columns add nothing. That is harmless, but blurs the factors"
        with st.expander(label, icon=":material/info:"):
            for redundancy in preview.redundancies:
                st.markdown(text.markdown(redundancy))
    widgets.next_step("Fit", "See the fit" if study.fit else "On to the fit")


def _defaults(recipe: Recipe) -> dict[str, object]:
    fields = ("lines" if recipe.method == "lines" else "actions", "contexts")
    return {field: getattr(Recipe(), field) for field in fields}


def _is_default(recipe: Recipe) -> bool:
    return all(getattr(recipe, field) == value for field, value in _defaults(recipe).items())


def _reset_button(recipe: Recipe) -> None:
    st.button(
        "Back to the defaults",
        type="tertiary",
        icon=":material/restart_alt:",
        disabled=_is_default(recipe),
        on_click=form.change,
        args=({(field,): value for field, value in _defaults(recipe).items()},),
    )


def _tables(preview: Preview) -> None:
    widgets.section("Every column", "With examples from these sales, after any scaling.")
    tables = {"action columns": preview.actions, "context columns": preview.contexts}
    tabs = st.tabs([name.capitalize() for name in tables])
    for tab, (name, table) in zip(tabs, tables.items(), strict=True):
        with tab:
            widgets.table(table, name, dict.fromkeys(table.columns[1:], "%.2f"))


def _action_choices(history: SalesHistory, recipe: Recipe) -> None:
    if recipe.method == "lines":
        _lines(history, Form(("lines",), recipe.lines))
    else:
        _shelves(history, Form(("actions",), recipe.actions.resolved(history)))
    if history.products.columns.empty:
        widgets.note("Add a product table under Data to use attributes such as brand or flavour.")


def _lines(history: SalesHistory, form: Form) -> None:
    form.some_of("attributes", "Product attributes", list(history.products), _ATTRIBUTES)
    form.some_of("levers", "Promotion levers", list(history.levers), _LEVERS)
    form.flag(
        "identity",
        "Let each product differ from its attributes",
        "A product can then have its own season and its own response to price.",
    )
    form.flag(
        "price_squared",
        "Let the response to price bend",
        "A deep cut can then do more, or less, than two small ones.",
    )


def _shelves(history: SalesHistory, form: Form) -> None:
    encoding = form.shown.encoding
    form.one_of("encoding", "Shelf description", _ENCODINGS, "How a whole shelf becomes numbers.")
    widgets.note(_MEANINGS[encoding])
    if encoding == "slots":
        form.whole("slots", "Slots", (1, 1000), "Left empty, as many as the largest shelf needs.")
    if encoding != "products":
        form.some_of("attributes", "Product attributes", list(history.products), _ATTRIBUTES)
    if encoding == "aggregates":
        tip = "These are averaged over the shelf. The other attributes are counted up."
        form.some_of("shares", "Attributes taken as shares", form.shown.attributes, tip)
    form.some_of("levers", "Promotion levers", list(history.levers), _LEVERS)
    form.one_of("price", "Price", _PRICES, "Relative prices tell a price cut from a cheap product.")
    if encoding in ("pooled", "aggregates"):
        form.flag("range_size", "Number of products on offer", "Adds the size of the shelf.")
    curves(form, ACTION_SCALINGS)


def _context_choices(history: SalesHistory, recipe: Recipe) -> None:
    choices = Form(("contexts",), recipe.contexts.resolved(history))
    _flags(history, choices)
    choices.some_of(
        "location_attributes",
        "Location attributes",
        list(history.locations),
        "Lets like locations learn from each other. Names and codes are left out at first.",
    )
    if history.first_number is None:
        _holidays(history, choices)
    else:
        tip = "The file numbers its periods, so months are unknown. Equal parts stand in for them."
        choices.whole("seasons", "Seasons in a year", (0, 52), tip)
    _events(history, choices)
    _other_columns(history, choices)
    form.curves(choices)
    if recipe.method == "paper":
        with st.expander("Coding"):
            choices.flag("constant", "Add a constant", "What all locations and periods share.")
            choices.flag(
                "drop_first",
                "Leave out the first year, month and weekday",
                "The others are then read against it, as in the paper's noodle study.",
            )


def _flags(history: SalesHistory, choices: Form) -> None:
    with st.container(horizontal=True):
        if len(history.locations) > 1:
            choices.flag("location", "Location", "Each location gets tastes of its own.")
        if history.first_number is None:
            choices.flag("year", "Year", "A later year counts as the last one on record.")
            choices.flag("month", "Month", "Worth having with a year or more of history.")
            if history.period_length == "day":
                choices.flag("weekday", "Weekday", "Weekends can then differ from working days.")


def _holidays(history: SalesHistory, choices: Form) -> None:
    place = choices.shown.holidays
    country = place.partition("-")[0].upper()
    countries = {"": "None", **holiday_countries()}
    countries.setdefault(country, country)
    left, right = st.columns(2)
    left.selectbox(
        "Public holidays",
        list(countries),
        format_func=countries.__getitem__,
        help="Marks each period that holds one.",
        **choices.bind("holidays", country),
    )
    if regions := holiday_regions(country) if country else {}:
        regions = {country: "Most of the country", **regions}
        regions.setdefault(place, place)
        right.selectbox(
            "Region",
            list(regions),
            format_func=regions.__getitem__,
            help="Some holidays are kept in only part of a country.",
            **choices.bind("holidays", place, part="region"),
        )
    if warning := missing_holidays(history, place):
        widgets.notice(warning, "warning")


def _events(history: SalesHistory, choices: Form) -> None:
    def read(entry: str) -> dict[str, tuple[str, ...]]:
        events = _read_events(entry)
        for dates in events.values():
            event_flags(history, history.lines["period"].to_numpy()[:1], dates)
        return events

    example = "06-18, 2025-11-24..2025-11-30" if history.first_number is None else "40, 92..94"
    written = "\n".join(f"{name}: {', '.join(on)}" for name, on in choices.shown.events.items())
    st.text_area(
        "Your events, one on each line",
        placeholder=f"Big sale: {example}",
        help="A name, a colon, then dates. A date with no year recurs; two dots make a stretch.",
        height="content",
        **choices.bind("events", written, read),
    )
    form.show_refusal()


def _read_events(entry: str) -> dict[str, tuple[str, ...]]:
    """The dates of each event, from lines such as "Big sale: 06-18, 11-24..11-30"."""
    events: dict[str, tuple[str, ...]] = {}
    for line in filter(str.strip, entry.splitlines()):
        name, _, dates = (part.strip() for part in line.rpartition(":"))
        if not name:
            raise InputError(f"“{line.strip()}” needs a name and a colon before its dates.")
        events[name] = (*events.get(name, ()), *filter(None, map(str.strip, dates.split(","))))
    return events


def _other_columns(history: SalesHistory, choices: Form) -> None:
    tip = "Columns marked as context under Data, such as weather or customer mix."
    choices.some_of("columns", "Other columns", list(history.contexts), tip)
    lags = choices.shown.lags
    if not lags:
        return
    with st.expander(f"How many {history.period_length}s earlier each is read"):
        widgets.note("Use 0 only for what is known before the period starts.")
        for name, lag in lags.items():

            def with_lag(periods: int, name: str = name) -> dict[str, int]:
                return {**lags, name: periods}

            bound = choices.bind("lags", lag, with_lag, part=name)
            st.number_input(text.markdown(readable(name)), 0, max(_LONGEST_LAG, lag), **bound)
