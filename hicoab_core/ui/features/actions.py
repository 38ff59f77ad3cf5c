"""The choices that describe what is offered."""

from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.recipe import Recipe
from hicoab_core.ui import widgets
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


def show(history: SalesHistory, recipe: Recipe) -> None:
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
