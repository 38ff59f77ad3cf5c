"""A merchant's own product export, returned with only the planned cells changed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools
from hicoab_core.features.choices import require_number
from hicoab_core.planning.handover.csv_cells import CsvCells
from hicoab_core.planning.handover.editor import Editor, PriceChange
from hicoab_core.planning.handover.listed_prices import amount, shared_factor
from hicoab_core.planning.handover.product_export import LocationColumns, ProductExport, ProductRows
from hicoab_core.planning.handover.sheets import move_to_make
from hicoab_core.planning.prices import price_decimals
from hicoab_core.planning.results import Plan
from hicoab_core.planning.rules import require
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import Offers, SalesHistory, Shelves

_AMBIGUITY_CURE = "Give each its own SKU, and export again."


@dataclass(frozen=True)
class ShopImport:
    """A file for a shop system to import, and what to know before importing it.

    `changed` counts cells, and `unmatched` names the plan's products that the export lacks. Where
    there is a `suspected_tax_factor`, the first warning asks whether it is tax.
    """

    system: str
    content: bytes
    changed: int
    prices: tuple[PriceChange, ...]
    unmatched: tuple[str, ...]
    suspected_tax_factor: float | None
    warnings: tuple[str, ...]
    advice: str

    def price_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.prices, columns=["Product", "Column", "Old price", "New price"])


def shop_import(
    history: SalesHistory,
    current: Shelves,
    planned: Shelves,
    source: Source,
    location: str | None = None,
    tax_factor: float | None = None,
) -> ShopImport:
    """Return the export in `source` with the changes from `current` to `planned` made in it.

    `location` is the id or name of the only location whose changes are wanted. `tax_factor` is
    the file's prices over those in the sales, such as 1.2 where only the file includes 20% tax.
    """
    require_number("The tax factor", tax_factor, "above zero", "1.2 for prices with 20% tax")
    export = ProductExport(CsvCells(source))
    chosen = _chosen_locations(history, location)
    matches = export.rows_of(history)
    require(
        any(match.rows for match in matches),
        f"No product in {source.name} has a code or a name from the sales. "
        "Check that it is this shop's export.",
    )
    suspected = None if tax_factor else _suspected_tax_factor(export, matches, current, chosen)
    editor = Editor(export, history, current, planned, chosen, tax_factor or 1)
    if export.places and not chosen.all():
        require(
            editor.columns[int(np.argmax(chosen))] != LocationColumns(),
            f"{source.name} has columns for {listing(list(export.places))}, and none is clearly "
            f"“{location}”, so other locations' prices would change too. Give the location the "
            f"same name in {export.system.name} and in the sales.",
        )
    repriced = planned.offered & (current.price != planned.price)
    changing = ((current.offered != planned.offered) | repriced)[chosen].any(axis=0)
    products = np.flatnonzero(changing).tolist()
    owners = _owners(export, history, {product: matches[product] for product in products})
    for row, product in owners.items():
        editor.edit(product, row)

    warnings = [_tax_question(suspected)] if suspected else []
    if editor.prices and not export.places and not chosen.all():
        warnings.append(
            "The file holds one price for every location that its shop system serves. Import it "
            f"only if that system serves “{location}” alone, or the others' prices will change too."
        )
    content, cautions = _importable(export, list(owners))
    return ShopImport(
        system=export.system.name,
        content=content,
        changed=editor.changed,
        prices=tuple(editor.prices),
        unmatched=tuple(history.product_names[p] for p in products if not matches[p].rows),
        suspected_tax_factor=suspected,
        warnings=(*warnings, *editor.warnings, *cautions),
        advice=f"{export.system.advice} An import also restores the file's other cells, such as "
        "stock, so start from a fresh export. Keep that export: importing it undoes the changes.",
    )


def _chosen_locations(history: SalesHistory, location: str | None) -> Bools:
    if location is None:
        return np.ones(len(history.locations), dtype=bool)
    by_id = np.asarray(history.locations.index == location)
    chosen = by_id if by_id.any() else np.array(history.location_names) == location
    require(True in chosen, f"There is no location “{location}” in the sales. Give its id or name.")
    return chosen


def _owners(
    export: ProductExport, history: SalesHistory, matches: dict[int, ProductRows]
) -> dict[int, int]:
    """Return the product of each row in `matches`, refusing a file that leaves it in doubt."""
    names, owners = history.product_names, dict[int, int]()
    for product, (rows, clear) in matches.items():
        require(
            clear,
            f"{export.file.name} is ambiguous: “{names[product]}” matches rows "
            f"{', '.join(str(row + 1) for row in rows[:5])}. {_AMBIGUITY_CURE}",
        )
        for row in rows:
            owner = owners.setdefault(row, product)
            require(
                owner == product,
                f"{export.file.name} is ambiguous: row {row + 1} matches both “{names[owner]}” "
                f"and “{names[product]}”. {_AMBIGUITY_CURE}",
            )
    return owners


def _suspected_tax_factor(
    export: ProductExport, matches: list[ProductRows], current: Shelves, chosen: Bools
) -> float | None:
    """Return the factor between the file's prices and today's, judged on the whole range."""
    listed = np.full(len(matches), np.nan)
    first_rows = {product: match.rows[0] for product, match in enumerate(matches) if match.rows}
    for product, row in first_rows.items():
        price = amount(export.file.text(row, export.price_column))
        # A sale across the shop also moves every price by one factor.
        on_sale = export.sale_prices[row] or amount(export.crossed_out_prices[row]) > price
        listed[product] = np.nan if on_sale else price
    stocked = pd.DataFrame(np.where(current.offered, current.price, np.nan)[chosen])
    today = stocked.quantile(0.5, interpolation="higher").to_numpy()
    return shared_factor(listed, today, price_decimals(current.price))


def _tax_question(factor: float) -> str:
    taxed, rate = ("the file", factor - 1) if factor > 1 else ("the sales", 1 / factor - 1)
    return (
        f"Prices in the file are {factor:.4g} times those in the sales. Is that tax of "
        f"{100 * rate:.3g}%, included only in {taxed}? If so, say so (--tax-factor {factor:g}), "
        "and the new prices will allow for it."
    )


def _importable(export: ProductExport, rows: list[int]) -> tuple[bytes, list[str]]:
    """Return the file, cut to the items of `rows` if it is too large, and cautions about it."""
    file, system = export.file, export.system
    content, cautions = file.content(), []
    if system.most_bytes and len(content) > system.most_bytes:
        items = {export.items[row] for row in rows}
        content = file.content([row for row, item in enumerate(export.items) if item in items])
        cautions.append(
            f"{system.name} takes at most {system.most_bytes / 1e6:g} MB, so the file holds only "
            "the products that change."
        )
    if system.replaces_variants and file.find(system.options[0]) is None:
        cautions.append(
            f"The file has no option columns, so {system.name} would delete any variants it omits."
        )
    return content, cautions


def plan_import(
    history: SalesHistory,
    offers: Offers,
    plan: Plan | None,
    export: Source,
    location: str | None = None,
    accepted: bool = False,
    tax_factor: float | None = None,
) -> ShopImport:
    """Return `export` with the plan's changes made in it, warning of a plan still in doubt."""
    require(plan is not None, "This study holds no plan. Make one first (hicoab plan --save).")
    assert plan is not None
    current, planned = move_to_make(history, offers, plan, accepted)
    made = shop_import(history, current, planned, export, location, tax_factor)
    if plan.verdict == "supported" or np.isclose(plan.tested_share, 1) or not made.changed:
        return made
    doubt = f"The plan's verdict is “{plan.verdict}”. Test it before changing every location."
    if plan.tested_share > 0:
        doubt = (
            f"A test confirmed {plan.tested_share:.0%} of this plan, by worth, and its verdict is "
            f"“{plan.verdict}”. Test the rest before changing every location."
        )
    return replace(made, warnings=(*made.warnings, doubt))
