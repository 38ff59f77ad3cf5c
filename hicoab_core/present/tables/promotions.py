"""Promotions and calendars as tables, under headings that a merchandiser would use."""

import pandas as pd

from hicoab_core.present.sentences import promotions as words
from hicoab_core.promotions.draft import CalendarDraft
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.mechanics import BARE_CUT, whole_periods

WATERFALL_NAMES = {
    "extra_margin": "Margin on the extra units",
    "subsidy": "Discount on what would sell anyway",
    "cannibalised": "Taken from other products",
    "borrowed": "Borrowed from later",
    "funding": "Supplier funding",
    "lever_cost": "Cost of features and displays",
}
NO_PROMOTION = ""


def event_table(ledger: PromotionLedger, rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each event, indexed by its number, from the latest."""
    history, events = ledger.history, pooled(rows, ["event"]).set_index("event")
    groups, names = rows.groupby("event"), history.product_names
    table = {
        "Starts": pd.Series(history.period_labels(events["first"].to_numpy()), events.index),
        f"{history.period_length.capitalize()}s": events["last"] - events["first"] + 1,
        "Products": groups["product"]
        .unique()
        .map(lambda own: words.named([names[j] for j in own])),
        "Mechanic": groups["mechanic"].first().map(ledger.record.past.mechanics.name),
        "Depth": events["depth"].round(2),
        "Locations": groups["locations"].max(),
        "Lift": (events["units"] / events["baseline_units"] - 1).round(2),
        "Net profit": events["profit_change"].round(2),
        "Low": events["low"].round(2),
        "High": events["high"].round(2),
        "Break-even funding": events["break_even_funding"].clip(lower=0).round(2),
    }
    return pd.DataFrame(table).iloc[::-1]


def order_table(draft: CalendarDraft) -> pd.DataFrame:
    """Return each product in each event, with its forecast and the stock that it needs."""
    history, rows = draft.history, draft.rows.assign(stock=draft.stock_needed())
    groups = rows.groupby(["event", "product"], as_index=False)
    runs = groups.agg(
        first=("period", "min"),
        last=("period", "max"),
        depth=("depth", "mean"),
        mechanic=("mechanic", "first"),
        locations=("locations", "max"),
    )
    totals = groups[["units", "baseline_units", "stock", "profit_change"]].sum()
    return pd.DataFrame(
        {
            "Promotion": runs["event"],
            "From": history.period_labels(runs["first"].to_numpy()),
            "To": history.period_labels(runs["last"].to_numpy()),
            "Product id": history.products.index[runs["product"]],
            "Product": [history.product_names[product] for product in runs["product"]],
            "Mechanic": runs["mechanic"].map(draft.ledger.record.past.mechanics.name),
            "Depth": runs["depth"].round(2),
            "Locations": runs["locations"],
            "Forecast units": totals["units"].round(),
            "Baseline units": totals["baseline_units"].round(),
            "Stock needed": totals["stock"],
            "Net profit": totals["profit_change"].round(2),
        }
    )


class DraftGrid:
    """A draft as products by weeks, and the way back from an edited cell."""

    def __init__(self, draft: CalendarDraft) -> None:
        self.draft, history = draft, draft.history
        self._span = whole_periods(1, history)
        starts = range(draft.first, draft.first + draft.periods, self._span)
        self._starts = {words.short_date(history, start, len(starts)): start for start in starts}
        seen = pd.concat([draft.ledger.last_year, draft.rows])[["mechanic", "depth"]]
        seen = seen.assign(depth=(seen["depth"] * 20).round() / 20).drop_duplicates()
        self._terms = {
            self._label(*terms): terms
            for terms in seen.sort_values(["mechanic", "depth"]).itertuples(index=False)
        }
        self._products = sorted(set(draft.offers.product.tolist()))

    @property
    def choices(self) -> list[str]:
        return [NO_PROMOTION, *self._terms]

    def table(self) -> pd.DataFrame:
        draft, columns = self.draft, list(self._starts)
        cells = pd.DataFrame(NO_PROMOTION, self._products, columns)
        for row in draft.rows.itertuples():
            column = columns[(row.period - draft.first) // self._span]
            cells.at[row.product, column] = self._label(row.mechanic, round(row.depth * 20) / 20)
        cells.insert(0, "Product", [draft.history.product_names[j] for j in self._products])
        return cells.reset_index(drop=True)

    def edited(self, edits: dict[int, dict[str, str | None]]) -> CalendarDraft:
        """Return the draft after `edits`, which give the new cells of each row by their column."""
        draft, end = self.draft, self.draft.first + self.draft.periods
        for row, cells in edits.items():
            for column, label in cells.items():
                start = self._starts[column]
                mechanic, depth = self._terms.get(label or NO_PROMOTION, (None, 0.0))
                periods = range(start, min(start + self._span, end))
                draft = draft.edited(self._products[int(row)], periods, mechanic, depth)
        return draft

    def _label(self, mechanic: int, depth: float) -> str:
        name = self.draft.ledger.record.past.mechanics.name(mechanic)
        return (
            f"{depth:.0%}"
            if name == BARE_CUT
            else f"{depth:.0%} {name.lower().replace(' and ', ' + ')}"
        )
