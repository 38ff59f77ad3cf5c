"""Promotions and calendars as tables, under headings that a merchandiser would use."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.forecasts.forecaster import Forecaster
from hicoab_core.present.sentences.promotions import named
from hicoab_core.promotions.draft import CalendarDraft, Placement
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.sales.history import whole_periods

SERVICE_LEVEL = 0.9
EVENT_FORMATS = dict.fromkeys(("Depth", "Break-even funding"), "percent")
_FIGURES = {
    "units": "Units",
    "baseline_units": "Baseline",
    "profit_change": "Net profit",
    "low": "Low",
    "high": "High",
}


def event_table(ledger: PromotionLedger, rows: pd.DataFrame) -> pd.DataFrame:
    history, events, groups = ledger.history, pooled(rows, ["event"]), rows.groupby("event")
    described = {
        "Promotion": events["event"],
        "From": history.period_labels(events["first"].to_numpy()),
        "To": history.period_labels(events["last"].to_numpy()),
        "Products": [named(history, products) for products in groups["product"].unique()],
        "Mechanic": [ledger.record.mechanics.name(code) for code in groups["mechanic"].first()],
        "Depth": events["depth"].round(2),
        **{heading: events[column].round() for column, heading in _FIGURES.items()},
        "Break-even funding": events["break_even_funding"].clip(lower=0).round(2),
    }
    return pd.DataFrame(described)


def order_table(draft: CalendarDraft, forecaster: Forecaster) -> pd.DataFrame:
    """Return each product in each event, with the Forecast page's units and stock."""
    forecast = forecaster.of_offers(draft.history, draft.offers)
    forecast = replace(forecast, lines=forecast.lines[draft.marked.promoted])
    totals = forecast.totals(["period", "product"], SERVICE_LEVEL)
    event = draft.rows.groupby(["event", "product"]).ngroup() + 1
    table = event_table(draft.ledger, draft.rows.assign(event=event, units=totals["units"]))
    table["Stock needed"] = totals["stock_needed"].groupby(event).sum().to_numpy()
    return table.rename(columns={"Units": "Forecast units"})


class DraftGrid:
    """A draft as products by weeks, and the way back from an edited cell."""

    def __init__(self, draft: CalendarDraft) -> None:
        self.draft, self._week = draft, whole_periods(1, draft.history)
        starts = np.array(draft.span[:: self._week])
        self._starts = dict(zip(draft.history.period_labels(starts), starts.tolist(), strict=True))
        self._products = np.unique(draft.offers.product).tolist()
        seen = draft.ledger.rows.sort_values(["mechanic", "depth"])
        terms = zip(seen["mechanic"], (seen["depth"] * 20).round() / 20, strict=True)
        self.choices = {self._label(*each): each for each in dict.fromkeys(terms)}

    def table(self) -> pd.DataFrame:
        draft, columns = self.draft, list(self._starts)
        cells = pd.DataFrame(None, self._products, columns, dtype=object)
        for row in draft.rows.itertuples():
            column = columns[(row.period - draft.span.start) // self._week]
            cells.at[row.product, column] = self._label(row.mechanic, round(row.depth * 20) / 20)
        cells.insert(0, "Product", [draft.history.product_names[j] for j in self._products])
        return cells.reset_index(drop=True)

    def edited(self, edits: dict[int, dict[str, str | None]]) -> CalendarDraft:
        """Return the draft after `edits`, which give the new cells of each row by their column."""
        cleared, added = [], []
        for row, cells in edits.items():
            for column, label in cells.items():
                week = [
                    (self._starts[column] + day, self._products[int(row)])
                    for day in range(self._week)
                ]
                cleared += week
                if label in self.choices:
                    pattern = self.draft.everywhere(*self.choices[label])
                    added += [Placement(*cell, pattern) for cell in week]
        return self.draft.changed(cleared, added)

    def _label(self, mechanic: int, depth: float) -> str:
        name = self.draft.ledger.record.mechanics.name(mechanic).lower().replace(" and ", " + ")
        return f"{depth:.0%} {name if mechanic else 'off'}"
