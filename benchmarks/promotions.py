"""Promotions on real sales: the last 52 weeks held out, with a refit every 13.

    python -m benchmarks.promotions [CASE ...] [--data FOLDER] [--fits FOLDER]

A promotion is a product on a cut of over 5%, or a feature, in at least ten stores in a week. Its
realised result uses no model: each line's baseline is its own unpromoted weeks within 13 either
side, weighted by exp(-weeks / 4), less any week after a cut. It is the product's own profit, so it
leaves out what rivals and later weeks lose. A second reading charges those at fixed shares of the
lift: rivals' units at the shop's average margin, and later ones at the product's own.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage, optimize

from benchmarks.forecast import REAL
from benchmarks.tables import markdown
from hicoab_core import Recipe, Study
from hicoab_core.arrays import Bools, Floats
from hicoab_core.promotions.calendar import CalendarPlanner, PromotionCalendar
from hicoab_core.promotions.draft import CalendarDraft, lines_of_file
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger, PromotionRecord
from hicoab_core.promotions.spec import CalendarSpec, PromotionTerms
from hicoab_core.sales.history import SalesHistory

QUARTER, LEAST_STORES, CHANGES, SHUFFLES = 13, 10, 20, 19
MARGIN, SAME_DEPTH = 0.3, 0.04
KEY = ["period", "product"]


@dataclass(frozen=True)
class Case:
    """`funding` is what suppliers truly pay beyond the file's costs.

    `taken` and `borrowed` are the shares of a lift that rivals and later weeks are taken to lose.
    """

    feature: str
    funding: float
    taken: float
    borrowed: float
    recipe: str = ""


CASES = {
    "frat": Case("feature", 0.5, 0.04, 0.1),
    "orange_juice": Case("feat", 0.0, 0.32, 0.18, '[intake]\nroles = { profit = "margin" }'),
}
# The columns for what was realised, the same by control stores, our score and the spreadsheet's.
READINGS = {
    "Our net profit against own profit": (
        "realised",
        "by_controls",
        "profit_change",
        "spreadsheet",
    ),
    "Own profit on both sides": ("realised", "by_controls", "own", "spreadsheet"),
    "Net profit on both sides": ("net", "net_by_controls", "profit_change", "spreadsheet_net"),
}


class Yardstick:
    """Every line of a history, with the baseline that its neighbouring weeks give it."""

    def __init__(self, study: Study, case: Case) -> None:
        history, offers, self.case = study.history, study.offers, case
        levers = pd.DataFrame(offers.levers > 0, columns=history.levers.columns)
        self.lines = lines = pd.DataFrame(
            {name: getattr(offers, name) for name in (*KEY, "units", "price", "regular", "cost")}
        )
        lines["featured"], cut = levers[case.feature], offers.price < 0.95 * offers.regular
        lines["promoted"] = cut | lines["featured"]
        self._at = offers.period, offers.pairs()
        self._shape = history.period_count, self._at[1].max() + 1
        after_a_cut = np.roll(self._grid(cut), 1, axis=0)[self._at] > 0
        lines["quiet"] = ~lines["promoted"] & ~levers.get("display", np.False_) & ~after_a_cut
        lines["baseline"] = self._nearby(offers.units, ahead=True)
        if history.has_costs:
            lines["usual_cost"] = self._nearby(offers.cost, ahead=True)
        else:
            lines["cost"] = lines["usual_cost"] = (1 - MARGIN) * offers.regular
        self._usual_margin = np.average(
            lines.eval("price - cost"), weights=lines["baseline"].fillna(0)
        )
        controls = lines[lines["quiet"]].dropna(subset="baseline").groupby(KEY)
        ratio = controls["units"].sum() / controls["baseline"].sum()
        ratio = ratio[controls.size() >= LEAST_STORES].rename("control")
        lines["control"] = lines.join(ratio, on=KEY)["control"] * lines["baseline"]

    def _grid(self, values: Floats | Bools) -> Floats:
        grid = np.zeros(self._shape)
        grid[self._at] = values
        return grid

    def _nearby(self, values: Floats, ahead: bool) -> Floats:
        weeks = np.arange(-QUARTER, QUARTER + 1)
        kernel = np.exp(-np.abs(weeks) / 4) * ((weeks != 0) if ahead else (weeks < 0))
        quiet = self.lines["quiet"].to_numpy()
        total, weight = (
            ndimage.correlate1d(self._grid(v), kernel, axis=0, mode="constant")[self._at]
            for v in (quiet * values, quiet)
        )
        return np.divide(total, weight, np.full(len(total), np.nan), where=weight > 0)

    def results(self, lines: pd.DataFrame) -> pd.DataFrame:
        """Return the realised result of these lines, by period and product."""
        lines = lines.dropna(subset="baseline")
        discount = lines["units"] * (lines["regular"] - lines["price"]).clip(lower=0)
        earned = lines["units"] * (lines["price"] - lines["cost"]) + self.case.funding * discount
        margin = lines["regular"] - lines["usual_cost"]
        elsewhere = self.case.taken * self._usual_margin + self.case.borrowed * margin
        parts = {
            "stores": 1,
            "features": lines["featured"],
            "extra": lines["units"] - lines["baseline"],
            "realised": earned - lines["baseline"] * margin,
            "by_controls": earned - lines["control"] * margin,
            "discount": discount,
        }
        for net, own, baseline in (
            ("net", "realised", "baseline"),
            ("net_by_controls", "by_controls", "control"),
        ):
            parts[net] = parts[own] - (lines["units"] - lines[baseline]) * elsewhere
        return lines[KEY].assign(**parts).groupby(KEY).sum(min_count=1)

    def promotions(self, start: int) -> pd.DataFrame:
        lines = self.lines[self.lines["promoted"] & self._in_quarter(start)]
        found = self.results(lines)
        forecast = self.results(self._spreadsheet(lines, start))
        found["spreadsheet"], found["spreadsheet_net"] = forecast["realised"], forecast["net"]
        return found[found["stores"] >= LEAST_STORES]

    def profit(self, start: int, funding: float) -> float:
        lines = self.lines[self._in_quarter(start)]
        funded = funding * lines["promoted"] * (lines["regular"] - lines["price"]).clip(lower=0)
        return float((lines["units"] * (lines["price"] - lines["cost"] + funded)).sum())

    def _in_quarter(self, start: int) -> pd.Series:
        return self.lines["period"].between(start, start + QUARTER - 1)

    def _spreadsheet(self, lines: pd.DataFrame, start: int) -> pd.DataFrame:
        """Forecast `lines` as recent quiet sales times the product's lift on like promotions."""
        every = self.lines.assign(pair=self._at[1], band=1 - self.lines.eval("price / regular"))
        every["band"] = (every["band"] / 0.1).round()
        past = (
            every[every["period"] < start - QUARTER // 2]
            .query("promoted")
            .dropna(subset="baseline")
        )
        recent = every[every["period"].between(start - 2 * QUARTER, start - 1)].query("quiet")
        lines = every.loc[lines.index].assign(lift=np.nan)
        for like in (["product", "featured", "band"], ["product", "featured"], ["featured"]):
            sums = past.groupby(like)[["units", "baseline"]].sum().query("baseline > 0")
            lift = lines[like].join(sums.eval("units / baseline").rename("lift"), on=like)["lift"]
            lines["lift"] = lines["lift"].fillna(lift)
        baseline = lines["pair"].map(recent.groupby("pair")["units"].mean())
        return lines.assign(baseline=baseline, units=baseline * lines["lift"])


def quarters(name: str, whole: Study, fits: Path | None) -> Iterator[tuple[int, PromotionLedger]]:
    """Yield the start of each held-out quarter, and the ledger of all that came before it."""
    for start in range(
        whole.history.period_count - 4 * QUARTER, whole.history.period_count, QUARTER
    ):
        past = Study(replace(whole.reading, history=whole.history.until(start)), whole.recipe)
        path = fits and fits / f"{name}-{start}.hicoab"
        fitted = Study.open(path) if path and path.exists() else past.fitted()
        if path and not path.exists():
            fitted.save(path)
        record = PromotionRecord(past.reading, past.offers, fitted.fit.model)
        yield start, PromotionLedger(record, PromotionTerms(), past.recipe.plan)


def planned_lines(study: Study, start: int) -> SalesHistory:
    """Return what was on offer in a quarter, with its prices and costs but not what it sold."""
    history, offers = study.history, study.offers
    offers = offers.take((offers.period >= start) & (offers.period < start + QUARTER))
    lines = pd.DataFrame(
        {n: getattr(offers, n) for n in ("period", "location", "product", "price", "cost")}
    )
    if "regular_price" in history.lines:
        lines["regular_price"] = offers.regular
    levers = pd.DataFrame(offers.levers, columns=history.levers.columns)
    return replace(history, lines=lines.assign(units=np.nan, revenue=np.nan), levers=levers)


def drops_and_repeats(scores: Floats, features: Floats) -> Floats:
    """Return −1 for a drop and 1 for a repeat: the best 20, with no more features than before."""
    scores = np.nan_to_num(scores)
    slots = np.sign(scores) * features
    found = optimize.milp(
        -np.abs(scores),
        constraints=optimize.LinearConstraint([np.ones(len(scores)), slots], ub=[CHANGES, 0]),
        integrality=np.ones(len(scores)),
        bounds=optimize.Bounds(0, 1),
    )
    return np.sign(scores) * found.x.round()


def replayed_calendar(
    calendar: PromotionCalendar, ran: pd.DataFrame, realised: str
) -> pd.DataFrame:
    """Return the realised result of each row that a calendar removes (−) or adds (+).

    What it adds is taken to earn, in each store, what the product's promotions with that mechanic
    and depth earned in the held-out year, which `ran` lists. It is NaN where there were none.
    """
    old, new = (side.rows.set_index(KEY) for side in (calendar.draft, calendar.planned))
    terms = ["depth", "mechanic", "locations"]
    same = old.index[(old[terms] == new[terms].reindex(old.index)).all(axis=1)]
    figures = [realised, "discount"]
    removed = -ran.reindex(old.index.difference(same))[figures]
    added = (
        new.drop(same)
        .reset_index()
        .merge(ran.reset_index(), on=["product", "mechanic"], how="left", suffixes=("", "_"))
    )
    alike = (added["depth"] - added["depth_"]).abs() <= SAME_DEPTH
    earned = (
        added[[realised, "discount_"]]
        .where(alike)
        .mul(added["locations"] / added["stores"], axis=0)
    )
    earned = earned.set_axis(figures, axis=1).groupby([added[key] for key in KEY]).mean()
    return pd.concat({"removed": removed, "added": earned}, names=["side"])


class HeldOutYear:
    """Four quarters of one shop: each promotion predicted and realised, and each calendar."""

    def __init__(self, name: str, whole: Study, fits: Path | None) -> None:
        self.case = CASES[name]
        self.yardstick, tables, self.calendars = Yardstick(whole, self.case), [], []
        for start, ledger in quarters(name, whole, fits):
            stated, began = planned_lines(whole, start), time.process_time()
            draft = CalendarDraft.of(ledger, lines_of_file(ledger, stated), None)
            self.calendars.append(CalendarPlanner(draft).best(CalendarSpec()))
            self.seconds = time.process_time() - began
            predicted = pooled(ledger.predicted(stated), KEY).set_index(KEY)
            found = self.yardstick.promotions(start)
            tables.append(found.join(predicted.drop(columns="discount")).assign(start=start))
        self.table = table = pd.concat(tables)
        table["own"] = table["profit_change"] - table["cannibalised"] - table["borrowed"]
        self.ran = pd.concat([_as_run(c.draft, whole, self.yardstick) for c in self.calendars])

    def profits(self, funding: float) -> Floats:
        return np.array([self.yardstick.profit(s, funding) for s in self.table["start"].unique()])

    def chosen(self, scores: pd.Series) -> pd.Series:
        quarters = self.table.assign(score=scores.to_numpy()).groupby("start")
        signs = [
            drops_and_repeats(q["score"].to_numpy(), q["features"].to_numpy()) for _, q in quarters
        ]
        return pd.Series(np.concatenate(signs), self.table.index)

    def accuracy(self) -> dict[str, str]:
        table = self.table
        extra = (table["units"] - table["baseline_units"]).sum() / table["extra"].sum() - 1
        return {
            "Promotions": f"{len(table)}",
            "Predicted extra units, against realised": f"{extra:+.0%}",
            "CPU seconds for the last ledger and calendar": f"{self.seconds:.1f}",
        }

    def against(self, realised: str, controls: str, ours: str, spreadsheet: str) -> dict[str, str]:
        """Return the figures for one reading of what was realised. The arguments name columns."""
        table, rng, profits = self.table, np.random.default_rng(0), self.profits(self.case.funding)

        def ranks(score: str) -> str:
            found = (
                table[score].corr(table[each], method="spearman") for each in (realised, controls)
            )
            return "; ".join(f"{each:.2f}" for each in found)

        def losing(flagged: pd.Series) -> str:
            return f"{(table[realised][flagged] < 0).mean():.0%} of {flagged.sum()}"

        def gain(signs: pd.Series) -> float:
            return (signs * table[realised]).sum() / profits.sum()

        def in_quarters(amounts: Floats) -> str:
            each = ", ".join(f"{share:+.1%}" for share in amounts / profits)
            return f"{amounts.sum() / profits.sum():+.1%} ({each})"

        def at_funding(changed: pd.DataFrame) -> str:
            worth, discount = changed[realised].sum(), changed["discount"].sum()
            gains = (
                (worth + (f - self.case.funding) * discount) / self.profits(f).sum()
                for f in (0, 0.5, 1)
            )
            return ", ".join(f"{each:+.1%}" for each in gains) if self.case.funding else "–"

        signs = self.chosen(table[ours])
        signed = table[[realised, "discount"]].mul(signs, axis=0)
        shuffled = (
            table.groupby("start")[ours].transform(rng.permutation) for _ in range(SHUFFLES)
        )
        replays = [replayed_calendar(calendar, self.ran, realised) for calendar in self.calendars]
        replay = pd.concat(replays)
        sides = replay[realised].groupby("side").sum() / profits.sum()
        unmatched = replay[realised].isna().groupby("side").mean()["added"]
        return {
            "Promotions that lose": losing(table["stores"] > 0),
            "Rank correlation; against control stores": ranks(ours),
            "The same for the spreadsheet": ranks(spreadsheet),
            "Predicted losers that lose": losing(table[ours] < 0),
            "Those whose whole interval is below zero": losing(table["high"] < 0),
            "20 drops and repeats (by quarter)": in_quarters(
                signed[realised].groupby(table["start"]).sum().to_numpy()
            ),
            "Of which drops": f"{gain(signs.clip(upper=0)):+.1%}",
            "Of which repeats": f"{gain(signs.clip(lower=0)):+.1%}",
            "With no, half and full funding": at_funding(signed),
            "Chosen by the spreadsheet": f"{gain(self.chosen(table[spreadsheet])):+.1%}",
            "The best of 19 shuffles": f"{max(gain(self.chosen(s)) for s in shuffled):+.1%}",
            "The calendar's claim": f"{sum(c.worth for c in self.calendars) / profits.sum():+.1%}",
            "The calendar, replayed (by quarter)": in_quarters(
                np.array([r[realised].sum() for r in replays])
            ),
            "Of which what it removes; adds": f"{sides['removed']:+.1%}; {sides['added']:+.1%}",
            "The calendar with no, half and full funding": at_funding(replay),
            "Additions with no like in the year, counted as zero": f"{unmatched:.0%}",
        }


def _as_run(draft: CalendarDraft, whole: Study, yardstick: Yardstick) -> pd.DataFrame:
    """Return the depth, mechanic and realised result of each of a real quarter's promotions."""
    promoted = draft.offers.take(draft.marked.lines)
    keys = (
        pd.MultiIndex.from_arrays([o.period, o.location, o.product])
        for o in (whole.offers, promoted)
    )
    realised = yardstick.results(yardstick.lines[next(keys).isin(next(keys))])
    return realised.join(draft.rows.set_index(KEY)[["depth", "mechanic"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--fits", type=Path, help="a folder in which to keep the quarterly fits")
    args = parser.parse_args()
    years = {}
    for name in args.cases or CASES:
        sales, products, locations = (path and args.data / path for path in REAL[name])
        whole = Study.read(sales, Recipe.from_toml(CASES[name].recipe), products, locations)
        years[name] = HeldOutYear(name, whole, args.fits)
    tables = {"Units": {name: year.accuracy() for name, year in years.items()}}
    for title, columns in READINGS.items():
        tables[title] = {name: year.against(*columns) for name, year in years.items()}
    for title, table in tables.items():
        print(markdown(pd.DataFrame(table).rename_axis(title).reset_index()), end="\n\n")


if __name__ == "__main__":
    main()
