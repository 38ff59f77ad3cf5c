"""What the product exports of Shopify, Square and WooCommerce look like, as data."""

from dataclasses import dataclass

from hicoab_core.errors import InputError
from hicoab_core.planning.handover.csv_cells import CsvCells

Headings = tuple[str, ...]
"""The names that one column has had, in old and new versions of an export."""


@dataclass(frozen=True)
class ShopSystem:
    """The columns and limits of one system's export. A new system is one more of these.

    `sign` shows, beside `price`, that a file is this system's. `item` is what variants have in
    common, and `options` tell them apart. Shoppers pay a `sale_price` in place of `price`, and see
    a `crossed_out_price` beside it. The prefixes begin the headings of prices that override `price`
    in one market or channel, and of a location's own columns. A system that `replaces_variants`
    deletes those that a file omits, lists extra images as rows, and takes a blank price as zero.
    """

    name: str
    sign: Headings
    item: Headings
    price: Headings
    codes: tuple[Headings, ...]
    title: Headings
    advice: str
    options: tuple[str, ...] = ()
    row_id: Headings = ()
    sale_price: Headings = ()
    crossed_out_price: Headings = ()
    override_prefixes: tuple[str, ...] = ()
    location_price_prefix: str | None = None
    location_enabled_prefix: str | None = None
    replaces_variants: bool = False
    most_bytes: int | None = None


SYSTEMS = (
    ShopSystem(
        "Shopify",
        sign=("Handle", "URL handle"),
        item=("Handle", "URL handle"),
        price=("Variant Price", "Price"),
        codes=(
            ("Variant SKU", "SKU"),
            ("Variant Barcode", "Variant Barcodes", "Barcode", "Barcodes"),
        ),
        title=("Title",),
        advice="In Shopify, choose Import and tick the box that overwrites products with matching "
        "handles.",
        options=("Option1 Value", "Option2 Value", "Option3 Value"),
        crossed_out_price=(
            "Variant Compare At Price",
            "Variant Compare-at Price",
            "Compare-at price",
        ),
        override_prefixes=("Price / ",),
        replaces_variants=True,
        most_bytes=15_000_000,
    ),
    ShopSystem(
        "Square",
        sign=("Token",),
        item=("Item Name",),
        price=("Price",),
        codes=(("SKU",), ("GTIN",), ("Token",)),
        title=("Item Name",),
        advice="In Square, choose Import Library, then Modify. Replace would delete your library.",
        options=("Variation Name",),
        override_prefixes=("Online Sale Price",),
        location_price_prefix="Price ",
        location_enabled_prefix="Enabled ",
    ),
    ShopSystem(
        "WooCommerce",
        sign=("ID", "SKU"),
        item=("Parent",),
        price=("Regular price",),
        codes=(("SKU",), ("GTIN, UPC, EAN, or ISBN",)),
        title=("Name",),
        advice="In WooCommerce, choose Import and tick “Update existing products”.",
        row_id=("ID",),
        sale_price=("Sale price",),
    ),
)


def recognise(file: CsvCells) -> ShopSystem:
    """Return the one system that `file` can come from, or refuse the file."""
    found = [s for s in SYSTEMS if None not in (file.find(*s.sign), file.find(*s.price))]
    if len(found) != 1:
        known = ", ".join(f"{s.name} ({s.sign[0]} and {s.price[0]})" for s in SYSTEMS)
        raise InputError(
            f"{file.name} is not clearly a product export from one of these: {known}. Export the "
            "products again, with every column and English headings."
        )
    if sum(file.find(heading) is not None for heading in found[0].price) > 1:
        raise InputError(f"{file.name} has two price columns. Export the products again.")
    return found[0]
