"""A plan, ready to hand over."""

from dataclasses import replace

import numpy as np

from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.planning.handover.imports import ShopImport, shop_import
from hicoab_core.planning.handover.sheets import as_labelled
from hicoab_core.planning.results import Plan
from hicoab_core.planning.rules import require
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers
from hicoab_core.sales.shelves import Shelves


def move_to_make(
    history: SalesHistory, offers: Offers, plan: Plan, accepted: bool
) -> tuple[Shelves, Shelves]:
    """Return the shelves as labelled now, and after the plan or only its accepted decisions."""
    require(plan.spec.practical or not accepted, "Only a practical plan has decisions to accept.")
    planned = plan.accepted(history) if accepted else plan.planned
    labelled = as_labelled(plan.current, planned, todays_regular_prices(history, offers))
    # A label that is already beyond the planned price stays, or a rise would become a cut.
    against = (planned.price - plan.current.price) * (planned.price - labelled.price) < 0
    return labelled, replace(planned, price=np.where(against, labelled.price, planned.price))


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
    if plan.verdict == "supported" or not made.changed:
        return made
    doubt = f"The plan's verdict is “{plan.verdict}”. Test it before changing every location."
    if plan.tested_share > 0:
        if np.isclose(plan.tested_share, 1):
            return made
        doubt = (
            f"A test confirmed {plan.tested_share:.0%} of this plan, by worth, and its verdict is "
            f"“{plan.verdict}”. Test the rest before changing every location."
        )
    return replace(made, warnings=(*made.warnings, doubt))
