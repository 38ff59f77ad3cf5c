"""A gain over history in money: from range and price, by month and by group of locations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.arrays import Ints
from hicoab_core.factors.headings import spoken_heading
from hicoab_core.factors.wording import capital
from hicoab_core.planning.practical.places import FEW_LOCATIONS, usual_sources
from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures.axes import money_label
from hicoab_core.present.figures.bars import add_columns, ranked_bars
from hicoab_core.present.sentences.plan import margin_basis
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.sales.history import PERIODS_PER_YEAR, Reward, SalesHistory
from hicoab_core.study.study import Study

MOST_TICKS = 6
_SOURCES = {"range": "From the range", "price": "From prices and promotions"}


def months(history: SalesHistory, periods: Ints) -> list[str]:
    """Each period's month. Numbered periods, which have none, go in runs of about that length."""
    if history.first_number is None:
        return list(history.dates(periods).strftime("%b %Y"))
    length = int(PERIODS_PER_YEAR[history.period_length] // 12)
    noun = history.period_length.capitalize()
    first = history.first_number + periods - periods % length
    last = np.minimum(first + length - 1, history.first_number + history.period_count - 1)
    first = np.maximum(first, history.first_number + periods.min())
    return [
        f"{noun} {a}" if a == b else f"{noun}s {a}–{b}" for a, b in zip(first, last, strict=True)
    ]


def location_groupings(study: Study) -> Iterator[tuple[str, pd.Series]]:
    """Named ways to group the locations, the plan's own first. A single shop has none."""
    history = study.history
    if len(history.locations) == 1:
        return
    for name in study.recipe.plan.group_by or usual_sources(history):
        # An attribute that sets every location apart, such as a code, says less than their names.
        if name in history.locations and not history.locations[name].is_unique:
            column = history.locations[name].reset_index(drop=True)
            yield (
                capital(spoken_heading(name)),
                column.astype(object).fillna("Not given").astype(str),
            )
    if len(history.locations) > FEW_LOCATIONS:
        found = study.location_groups().set_index("location")["group"]
        if found.nunique() > 1:
            yield "Store group", found.reindex(history.locations.index).fillna("No group")
    yield "Location", pd.Series(history.location_names)


@dataclass(frozen=True, eq=False)
class GainSources:
    """The charts and table of a gain's parts.

    `cells` is a replay's, or a backdated plan's. `caution` says how they were worked out.
    """

    study: Study
    cells: pd.DataFrame
    reward: Reward
    caution: str

    @property
    def note(self) -> str:
        """What the reader of the table must know."""
        history = self.study.history
        costed = self.cells["profit"].notna().all()
        notes = [f"{self.caution}."]
        if costed:
            notes.append(f"Profit is {margin_basis(history, self.study.recipe.plan)}.")
        if history.period_length == "week" and history.first_number is None:
            notes.append("A week counts in the month that it starts in.")
        return " ".join(notes)

    def other_measure(self) -> tuple[Stat, ...]:
        """Profit beside a gain in revenue, or the reverse, where the model can give it."""
        other = "profit" if self.reward == "revenue" else "revenue"
        before, gain = self.cells[[other, f"{other}_gain"]].sum(skipna=False)
        if not np.isfinite(gain) or not before:
            return ()
        note = self._signed(gain)
        if other == "profit":
            note += f" {margin_basis(self.study.history, self.study.recipe.plan)}"
        change = formats.percent(gain / abs(before), signed=True)
        return (Stat(other.capitalize(), change, note),)

    def by_month(self) -> go.Figure:
        totals = self._with_months().groupby("Month", sort=False)[list(_SOURCES)].sum()
        from_range, from_price = map(self._signed, totals.sum())
        chart = theme.figure(
            f"{from_range} from the range, {from_price} from prices",
            f"{self.caution}. Prices include promotions.",
            y=money_label(self.study, f"Extra {self.reward}"),
        )
        for (source, name), colour in zip(_SOURCES.items(), theme.CATEGORICAL[::2], strict=False):
            gains, look = totals[source].to_numpy(), {"name": name, "marker_color": colour}
            add_columns(chart, list(totals.index), gains, map(self._signed, gains), **look)
        every = -(-len(totals) // MOST_TICKS)
        ticks = [month if at % every == 0 else "" for at, month in enumerate(totals.index)]
        return chart.update_layout(barmode="relative", xaxis_ticktext=ticks)

    def by_group(self, name: str, labels: pd.Series) -> go.Figure:
        gains = self.cells[list(_SOURCES)].sum(axis=1)
        totals = gains.groupby(labels.to_numpy()[self.cells["location"]]).sum()
        top = totals.idxmax() if totals.sum() >= 0 else totals.idxmin()
        verb = "gains" if totals[top] >= 0 else "loses"
        amount = formats.money(abs(totals[top]), self.study.history.currency)
        return ranked_bars(
            list(totals.index),
            totals.to_numpy(),
            f"{text.shorten(str(top))} {verb} the most: {amount}",
            subtitle=f"By {name.lower()}. {self.caution}.",
            x=money_label(self.study, f"Extra {self.reward}"),
            shown_as=lambda gain: formats.change(gain, self.study.history.currency, totals[top]),
        )

    def table(self, grouping: tuple[str, pd.Series] | None) -> pd.DataFrame:
        """A row for each month and group. All the other columns are money."""
        cells, keys = self._with_months(), ["Month"]
        if grouping is not None:
            cells["Group"] = grouping[1].to_numpy()[cells["location"]]
            keys.append("Group")
        names = _SOURCES | {
            "revenue": "Revenue as run",
            "revenue_gain": "Extra revenue",
            "profit": "Profit as run",
            "profit_gain": "Extra profit",
        }
        known = [column for column in names if cells[column].notna().all()]
        totals = cells.groupby(keys, sort=False)[known].sum().round(2)
        return totals.rename(columns=names).reset_index()

    def _with_months(self) -> pd.DataFrame:
        periods, at = np.unique(self.cells["period"], return_inverse=True)
        return self.cells.assign(Month=np.array(months(self.study.history, periods))[at])

    def _signed(self, amount: float) -> str:
        return formats.money(amount, self.study.history.currency, signed=True)
