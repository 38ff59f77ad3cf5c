"""Tables of a test's arms and alternatives, and the ledger of tests."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.present import formats
from hicoab_core.present.sentences.shop_tests import extent, interval
from hicoab_core.present.tables.plan import with_levers
from hicoab_core.sales.history import SalesHistory
from hicoab_core.shop_tests.proposals import NextAction
from hicoab_core.shop_tests.record import ShopTest
from hicoab_core.study.study import Study


def catalogue(history: SalesHistory, shop_test: ShopTest) -> SalesHistory:
    """The history with the test's own locations, products and levers, to name its shelves by."""
    shelves = shop_test.shelves

    def names(index: pd.Index, known: tuple[str, ...], ids: tuple[str, ...]) -> tuple[str, ...]:
        named = dict(zip(index, known, strict=True))
        return tuple(named.get(code, code) for code in ids)

    return replace(
        history,
        locations=history.locations.reindex(list(shelves.locations)),
        products=history.products.reindex(list(shelves.products)),
        levers=history.levers.reindex(columns=list(shelves.levers)),
        location_names=names(history.locations.index, history.location_names, shelves.locations),
        product_names=names(history.products.index, history.product_names, shelves.products),
    )


def arms(history: SalesHistory, shop_test: ShopTest) -> pd.DataFrame:
    """Who is in which arm or, for a calendar, when."""
    layout, named = shop_test.layout, catalogue(history, shop_test)
    arm = np.where(shop_test.assignments[0], "Test", "Control")
    rows = pd.Series(named.location_names, named.locations.index)[list(layout.locations)]
    if layout.products:
        rows = pd.Series(named.product_names, named.products.index)[list(layout.products)]
    if layout.design != "calendar":
        table = pd.DataFrame({layout.design[:-1].capitalize(): rows.array, "Arm": arm[:, 0]})
        return table.sort_values("Arm", ascending=False, kind="stable", ignore_index=True)
    first = shop_test.first_period(history)
    ends = layout.timetable.looks
    when = {
        "From": [formats.period_name(history, first + at) for at in (0, *ends[:-1].tolist())],
        "To": [formats.period_name(history, first + at - 1) for at in ends.tolist()],
    }
    columns = ["Shelves"] if layout.together else list(rows)
    return pd.concat([pd.DataFrame(when), pd.DataFrame(arm.T, columns=columns)], axis=1)


def alternatives(history: SalesHistory, shop_test: ShopTest) -> pd.DataFrame:
    """What tests of other lengths and sizes could find and cost, as text."""
    table = shop_test.alternatives
    shown = {
        f"{history.period_length.capitalize()}s": table["periods"],
        "Locations changed": table["changed"],
        "Smallest lift": table["detectable"].map(formats.percent),
        "Chance of a result": table["power"].clip(upper=0.99).map("{:.0%}".format),
        "Could cost": [formats.money(cost, history.currency) for cost in table["may_cost"]],
    }
    return pd.DataFrame(shown).drop(
        columns=(["Locations changed"] if shop_test.design != "locations" else [])
    )


def ledger(history: SalesHistory, shop_tests: tuple[ShopTest, ...]) -> pd.DataFrame:
    """What each test promised and what it earned, the latest first."""
    return pd.DataFrame([_entry(history, shop_test) for shop_test in reversed(shop_tests)])


def _entry(history: SalesHistory, shop_test: ShopTest) -> dict[str, object]:
    readout = shop_test.readout
    run = readout if readout is not None and readout.outcome != "not run" else None
    state = "Waiting for sales" if readout is None else "Stopped" if shop_test.over else "Running"
    return {
        "Test": f"{shop_test.name}, {extent(history, shop_test)}",
        "From": formats.period_name(history, shop_test.first_period(history)),
        "Measure": shop_test.measure.capitalize(),
        "Promised": shop_test.promised.estimate,
        "Measured": run.lift if run else np.nan,
        "Interval": interval(run.lifts[run.measure]) if run else formats.MISSING,
        "Earned": run.earned if run else np.nan,
        "Outcome": (shop_test.finding or state).capitalize(),
    }


def next_shelves(study: Study, action: NextAction) -> pd.DataFrame:
    """Every line of the shelves to run next, with its price and promotions."""
    history, shelves = study.history, action.shelves
    line = np.nonzero(shelves.offered)
    table = pd.DataFrame(
        {
            "Location": np.array(history.location_names)[line[0]],
            "Product": np.array(history.product_names)[line[1]],
            "Price": shelves.price[line],
        }
    )
    return with_levers(study, table, shelves)
