"""Every role that a column can have. The readers, the commands and the screens all read this."""

from typing import Literal, NamedTuple


class Role(NamedTuple):
    """A `label` cell stays text, a `figure` is a number, and a `feature` may explain the sales."""

    title: str
    kind: Literal["label", "figure", "feature", "other"]
    help: str = ""
    several: bool = False


ROLES = {
    "date": Role("Date", "other", "One column, or a year column with a week or month.", True),
    "time": Role("Time of day", "other", "Where it has a column of its own. It shows busy hours."),
    "location": Role("Location", "label", "A store or region. With none, there is one location."),
    "product": Role("Product", "label", "What a plan stocks and prices. A category can serve."),
    "price": Role("Price of one unit", "figure"),
    "units": Role("Units sold", "figure", "Any two of units, price and revenue are enough."),
    "revenue": Role("Revenue", "figure"),
    "cost": Role("Cost", "figure", "For a unit or a whole row. With it, the aim can be profit."),
    "lever": Role("Promotion lever", "feature", "Something you decide, such as a display.", True),
    "attribute": Role("Product attribute", "feature", "Such as a brand or flavour.", True),
    "context": Role("Context", "feature", "Known beforehand, such as a holiday.", True),
    "location_attribute": Role("Location attribute", "feature", "Such as a store's size.", True),
    "product_name": Role("Product name", "label"),
    "location_name": Role("Location name", "label"),
    "variant": Role("Product variant", "label"),
    "unit_of_measure": Role("Unit of measure", "other", "A box of 12 is counted as 12 pieces."),
    "profit": Role("Profit, as an amount", "figure"),
    "margin": Role("Margin, as a rate", "figure"),
    "loss_rate": Role("Loss rate", "other", "The share of what is bought that is never sold."),
    "reduced_price": Role("Reduced price, where there is one", "figure"),
    "regular_price": Role("Regular price", "figure", "One unit's, without a temporary cut."),
    "stock": Role("Stock left", "figure", "A count or a flag, which shows when it ran out."),
    "discount": Role("Discount to subtract", "figure", "Money that has yet to come off revenue."),
    "discount_rate": Role("Discount rate off the price", "figure"),
    "tax": Role("Tax to subtract", "figure", "Tax or another charge that the revenue includes."),
    "order": Role("Order number", "label"),
    "order_discount": Role("Whole order's discount", "figure"),
    "order_subtotal": Role("Whole order's subtotal", "figure", "Its goods, after discounts."),
    "order_refund": Role("Whole order's refund", "figure"),
    "status": Role("Order status", "other", several=True),
    "offered": Role("On offer (yes or no)", "other", "No, with no sales, means off the shelf."),
    "currency": Role("Currency", "other"),
    "ignore": Role("Not used", "other", several=True),
}
LABEL_ROLES, FIGURE_ROLES, FEATURE_ROLES = (
    tuple(name for name, role in ROLES.items() if role.kind == kind)
    for kind in ("label", "figure", "feature")
)
MEASURES = ("price", "units", "revenue")
