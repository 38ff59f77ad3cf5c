"""Tables of a test's decisions and alternatives, and the ledger of tests."""

from dataclasses import astuple

import numpy as np
import pandas as pd

from hicoab_core.present import formats
from hicoab_core.present.sentences.shop_tests import RULINGS, decision, extent, interval, ruling
from hicoab_core.sales.history import SalesHistory
from hicoab_core.shop_tests.inference import LiftInterval
from hicoab_core.shop_tests.record import ShopTest


def decisions(history: SalesHistory, shop_test: ShopTest) -> pd.DataFrame:
    """Each decision of a test as text: its chance of an answer, or the answer once it has one."""
    rows = []
    for part in sorted(shop_test.parts, key=lambda part: [*RULINGS.values()].index(ruling(part))):
        row = {"Decision": decision(history, part)}
        if part.readout is None or part.readout.worth is None:
            row["Sales change to find"] = formats.percent(part.sought, signed=True)
            row["Chance of an answer"] = f"{min(part.power, 0.99):.0%}"
            row["Answer worth"] = formats.money(part.value, history.currency)
        else:
            worth = astuple(part.readout.worth)
            amounts = [
                formats.change(each, history.currency, worth[2] - worth[1]) for each in worth
            ]
            row = {"Answer": ruling(part).capitalize(), **row}
            row["Its units"] = formats.percent(part.readout.lifts["units"].estimate, signed=True)
            row[f"Worth a {history.period_length}"] = "{} ({} to {})".format(*amounts)
        rows.append(row)
    return pd.DataFrame(rows)


def decision_records(history: SalesHistory, shop_test: ShopTest) -> dict[str, object]:
    """What a test of decisions adds to the JSON of the commands that design and read it."""
    records, readout = [], shop_test.readout
    for part in shop_test.parts:
        units = part.readout.lifts["units"] if part.readout else LiftInterval()
        worth = (part.readout and part.readout.worth) or LiftInterval()
        record = {"sentence": decision(history, part), "products": part.layout.measured}
        record |= {name: getattr(part, name) for name in ("sought", "power", "detectable", "value")}
        record |= zip(("units_lift", "units_low", "units_high"), astuple(units), strict=True)
        record |= zip(("worth", "worth_low", "worth_high"), astuple(worth), strict=True)
        followed = part.readout and part.readout.followed
        records.append(record | {"followed": followed, "outcome": ruling(part)})
    added = {"decisions": records, "value": shop_test.value, "holdouts": shop_test.holdouts}
    for name in ("elasticity", "diversion") if readout else ():
        added[name] = vars(getattr(readout, name) or LiftInterval())
    return added if shop_test.decisions else {}


def alternatives(history: SalesHistory, shop_test: ShopTest) -> pd.DataFrame:
    """What tests of other lengths and sizes could find and cost, as text."""
    table = shop_test.alternatives
    shown = {
        f"{history.period_length.capitalize()}s": table["periods"],
        "Locations changed": table["changed"],
        "Smallest lift": table["detectable"].map(formats.percent),
        "Chance of an answer": table["power"].clip(upper=0.99).map("{:.0%}".format),
        "Could cost": [formats.money(cost, history.currency) for cost in table["may_cost"]],
    }
    if shop_test.design != "locations":
        del shown["Locations changed"]
    return pd.DataFrame(shown)


def ledger(history: SalesHistory, shop_tests: tuple[ShopTest, ...]) -> pd.DataFrame:
    """What each test promised and what it earned, by decision, the latest first."""
    parts = (part for shop_test in reversed(shop_tests) for part in shop_test.parts)
    return pd.DataFrame([_entry(history, part) for part in parts])


def _entry(history: SalesHistory, shop_test: ShopTest) -> dict[str, object]:
    readout = shop_test.readout
    run = readout if readout is not None and readout.outcome != "not run" else None
    state = "Waiting for sales" if readout is None else "Stopped" if shop_test.over else "Running"
    name, outcome = f"{shop_test.name}, {extent(history, shop_test)}", shop_test.finding or state
    if shop_test.layout.measured:
        name, outcome = decision(history, shop_test), RULINGS.get(outcome, outcome)
    return {
        "Test": name,
        "From": formats.period_name(history, shop_test.first_period(history)),
        "Measure": shop_test.measure.capitalize(),
        "Promised": shop_test.promised.estimate,
        "Measured": run.lift if run else np.nan,
        "Interval": interval(run.lifts[run.measure]) if run else formats.MISSING,
        "Earned": run.earned if run else np.nan,
        "Outcome": outcome.capitalize(),
    }
