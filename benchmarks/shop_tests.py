"""Whether a test's intervals and stated power hold, on real sales in which nothing was changed.

    python -m benchmarks.shop_tests [CASE ...] [--data FOLDER] [--designs 500] [--seed 0]

Designs start at dates spread over the later half of each file, and see only the sales before them.
"""

import argparse
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import markdown
from hicoab_core.arrays import Bools, Floats
from hicoab_core.features.availability import latest_shelves
from hicoab_core.sales.history import Shelves
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.shop_tests.adjustment import Adjustment
from hicoab_core.shop_tests.assignment import Deal
from hicoab_core.shop_tests.change import TwoShelves
from hicoab_core.shop_tests.inference import ALPHA, Comparison, LiftInterval, alpha_at
from hicoab_core.shop_tests.layouts import Setting, choose_layout, deal_of
from hicoab_core.shop_tests.panels import panel, recent_sales
from hicoab_core.shop_tests.power import Backtest
from hicoab_core.shop_tests.record import ShopTestLayout, ShopTestSpec
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study

STARTS = 25


@dataclass(frozen=True)
class Case:
    """`stores` keeps only the first few locations."""

    file: str
    spec: ShopTestSpec = ShopTestSpec()  # noqa: RUF009
    stores: int | None = None
    period: str | None = None
    independent: bool = False


FRAT, RETAIL = "frat/transactions.csv.gz", "online_retail/orders.csv.gz"
CASES = {
    "frat": Case(FRAT),
    "frat, 10 changed": Case(FRAT, ShopTestSpec(locations=10)),
    "frat, 4 stores": Case(FRAT, stores=4),
    "frat, one store": Case(FRAT, stores=1),
    "frat, one store, 8 weeks": Case(FRAT, ShopTestSpec(periods=8), stores=1),
    "orange_juice": Case("orange_juice/sales.csv.gz"),
    "orange_juice, one store": Case("orange_juice/sales.csv.gz", stores=1),
    "chips": Case("chips/sales.csv.gz"),
    "sugar": Case("sugar/sales.csv.gz"),
    "online_retail": Case(RETAIL),
    "online_retail, by day": Case(RETAIL, period="day"),
    "online_retail, by product": Case(RETAIL, independent=True),
}


@cache
def read(path: Path, period: str | None) -> Study:
    return Study.read(path, Recipe(intake=IntakeOptions(period=period)))


def laid_out(study: Study, case: Case) -> tuple[ShopTestLayout, Floats]:
    """The design chosen for a change to every price, and its panel of revenue."""
    history, offers = study.history, study.offers
    now = latest_shelves(history, offers)
    price = now.price * np.where(history.products.index.isin(history.pooled_products), 1, 1.05)
    shelves = TwoShelves.of(history, now, Shelves(now.offered, price, now.levers))
    revenue = recent_sales(history, offers, offers.revenue, history.period_count)
    revenue[case.stores or len(revenue) :] = 0
    setting = Setting(independent=case.independent)
    layout = choose_layout(history, shelves, revenue, case.spec, setting)
    return layout, panel(history, offers, offers.revenue, layout, history.period_count)


def excludes_zero(lift: LiftInterval) -> bool:
    return lift.low > 0 or lift.high < 0


def differences_width(past: Floats, later: Floats, arms: Bools) -> float:
    """The 90% width of difference in differences, over splits that ignore history."""
    before, after = (pd.DataFrame(part).mean(axis=1).to_numpy() for part in (past, later))
    known = ~np.isnan(before + after)
    test, control = (
        a[:, known] @ after[known] / (a[:, known] @ before[known]) for a in (arms, ~arms)
    )
    return float(np.ptp(np.quantile(test / control - 1, [ALPHA / 2, 1 - ALPHA / 2])))


def mock_tests(layout: ShopTestLayout, sales: Floats, designs: int, seed: int) -> pd.DataFrame:
    timetable, deal, rows = layout.timetable, deal_of(layout), []
    periods, count = timetable.periods, sales.shape[1]
    for start in np.linspace(count // 2, count - periods, STARTS).round().astype(int):
        rng = np.random.default_rng([seed, len(rows)])
        past, later = sales[:, :start], sales[:, start : start + periods]
        adjustment = Adjustment.learn(past, timetable)
        curve = Backtest(past, timetable).curve(deal)
        added = {"least": curve.detectable, "half": curve.detectable / 2}
        peers = _peer_widths(past, later, deal, rng) if layout.design == "locations" else {}
        for _ in range(designs // STARTS):
            deals = deal.assignments(adjustment, rng)
            treated = deals[0][:, timetable.block]
            *early, final = (
                Comparison(
                    np.where(np.arange(periods) < look, later, np.nan), adjustment, timetable, deals
                ).lift(alpha_at(timetable, look, len(deals)))
                for look in timetable.looks
            )
            row = {
                "alarm": excludes_zero(final),
                "any alarm": any(map(excludes_zero, [*early, final])),
                "width": final.high - final.low,
                "detectable": curve.detectable,
            }
            for name, lift in added.items():
                lifted = Comparison(later * (1 + lift * treated), adjustment, timetable, deals)
                row |= {f"stated {name}": curve.power(lift), f"found {name}": lifted.lift().low > 0}
            rows.append(row | peers)
    return pd.DataFrame(rows)


def _peer_widths(
    past: Floats, later: Floats, deal: Deal, rng: np.random.Generator
) -> dict[str, float]:
    arms = rng.permuted(np.tile(np.arange(deal.rows) < deal.changed, (2000, 1)), axis=1)
    spans = {later.shape[1], 13, 52}
    return {f"peer {span}": differences_width(past[:, -span:], later, arms) for span in spans}


def summary(layout: ShopTestLayout, tests: pd.DataFrame) -> dict[str, str]:
    mean, peers = tests.mean(), tests.filter(like="peer").mean()
    return {
        "Design": f"{layout.design}, {layout.timetable.periods} {layout.timetable.period_length}s",
        "Excludes zero": f"{mean['alarm']:.1%}",
        "At any look": f"{mean['any alarm']:.1%}",
        "Detectable": f"{tests['detectable'].median():.1%}",
        "Power: stated, real": f"{mean['stated least']:.0%}, {mean['found least']:.0%}",
        "At half that lift": f"{mean['stated half']:.0%}, {mean['found half']:.0%}",
        "Width against DiD": f"{mean['width'] / peers.min() - 1:+.0%}" if len(peers) else "",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=" | ".join(CASES))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--designs", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rows = []
    for name in args.cases or CASES:
        case = CASES[name]
        layout, sales = laid_out(read(args.data / case.file, case.period), case)
        started = time.process_time()
        figures = summary(layout, mock_tests(layout, sales, args.designs, args.seed))
        rows.append({"File": name, **figures, "CPU s": f"{time.process_time() - started:.0f}"})
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
