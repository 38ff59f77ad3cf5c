"""Charts of what promotions earned, and of the calendar."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures import bars
from hicoab_core.present.sentences import promotions as words
from hicoab_core.present.tables.promotions import WATERFALL_NAMES
from hicoab_core.promotions.calendar import PromotionCalendar
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.mechanics import whole_periods

_MOST_BARS, _MOST_CALENDAR_ROWS = 12, 24
_FUNDING = {"None": 0.0, "A quarter": 0.25, "Half": 0.5, "Three quarters": 0.75, "All": 1.0}


def waterfall(ledger: PromotionLedger, rows: pd.DataFrame) -> go.Figure:
    """From the margin on the extra units to the net profit."""
    total, currency = pooled(rows, []).iloc[0], ledger.history.currency
    steps = {name: total[column] for column, name in WATERFALL_NAMES.items() if total[column]}
    net = total["profit_change"]
    title = f"{'What is left is a profit' if net >= 0 else 'The result is a loss'} of "
    chart = theme.figure(
        title + formats.money(abs(net), currency),
        words.funding_needed(total["break_even_funding"]),
        height=bars.bar_height(len(steps) + 5),
    )
    values = np.array([*steps.values(), net])
    starts = np.append(np.cumsum(values[:-1]) - values[:-1], 0)
    bars.add_rows(
        chart,
        values,
        base=starts,
        marker_color=[*map(_colour, values[:-1]), theme.CEILING if net >= 0 else theme.NEGATIVE],
        text=[text.chart(words.amount(value, currency)) for value in values],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    bars.label_rows(chart, [*steps, "Net profit"])
    return _with_room(chart, np.append(starts, starts + values))


def comparison(ledger: PromotionLedger, kinds: pd.DataFrame, heading: str) -> go.Figure:
    """The net profit of each `label` in `kinds`, with its interval."""
    currency, count = ledger.history.currency, len(kinds)
    best, worst = (kinds.loc[kinds["profit_change"].agg(end)] for end in ("idxmax", "idxmin"))
    title = f"By {heading.lower()}, {best['label']} earned most"
    if worst["profit_change"] < 0:
        title = f"{title}, and {worst['label']} lost money"
    if best["profit_change"] < 0:
        title = f"By {heading.lower()}, {worst['label']} lost most"
    if heading not in ("Depth", "Season"):
        kinds = kinds.iloc[bars.extremes(kinds["profit_change"].to_numpy(), _MOST_BARS)]
    shown = f" Highest and lowest of {count:,}." if len(kinds) < count else ""
    subtitle = f"Net profit {words.span(ledger)}, with 90% intervals.{shown}"
    chart = theme.figure(title, subtitle, height=bars.bar_height(max(len(kinds), 10)))
    figures = kinds[["profit_change", "low", "high"]].to_numpy().T
    bars.add_intervals(chart, "Net profit", figures, list(map(_colour, figures[0])))
    hover = [
        text.chart(
            f"{words.amount(k.profit_change, currency)} from {formats.count(k.events, 'promotion')}"
        )
        for k in kinds.itertuples()
    ]
    chart.update_traces(hovertemplate=None, hovertext=hover, hoverinfo="text")
    bars.label_rows(chart, list(map(str, kinds["label"])))
    return chart.update_xaxes(showgrid=True, zeroline=True)


def by_funding(ledger: PromotionLedger) -> go.Figure:
    """How the year's net profit moves with the share of discounts that suppliers pay."""
    currency = ledger.history.currency
    events = [pooled(ledger.at_funding(f).last_year, ["event"]) for f in _FUNDING.values()]
    net = np.array([each["profit_change"].sum() for each in events])
    losing = [(each["profit_change"] < 0).mean() for each in events]
    chart = theme.figure(
        f"With no funding {losing[0]:.0%} of promotions lose money, and with full funding "
        f"{losing[-1]:.0%}",
        f"Net profit {words.span(ledger)}, by the share of each discount that suppliers pay.",
    )
    labels = (
        f"{words.amount(n, currency)} · {s:.0%} lose" for n, s in zip(net, losing, strict=True)
    )
    bars.add_rows(
        chart,
        net,
        marker_color=list(map(_colour, net)),
        text=list(map(text.chart, labels)),
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    bars.label_rows(chart, list(_FUNDING))
    return _with_room(chart, net, 0.5)


def against_baseline(ledger: PromotionLedger, rows: pd.DataFrame) -> go.Figure:
    """One event's products through the weeks around it: their baseline, and what came on top."""
    history, offers = ledger.history, ledger.record.past.offers
    reach = whole_periods(13, history)
    first, last = rows["period"].min(), rows["period"].max()
    periods = np.arange(max(first - reach, 0), min(last + reach + 1, history.period_count))
    own = np.isin(offers.product, rows["product"])
    sold = np.bincount(offers.period[own], offers.units[own], history.period_count)[periods]
    nearby = ledger.rows[ledger.rows["product"].isin(rows["product"])]
    extra = (nearby["units"] - nearby["baseline_units"]).groupby(nearby["period"]).sum()
    lift = rows["units"].sum() / rows["baseline_units"].sum() - 1
    chart = theme.figure(
        f"Where it ran, units were {formats.whole_percent(lift)} against their baseline",
        "All locations. This promotion is in blue.",
        y="Units",
    )
    axis, during = formats.period_axis(history, periods), (periods >= first) & (periods <= last)
    colours = np.where(during, theme.ACCENT, theme.translucent(theme.HISTORY, 0.6))
    chart.add_bar(x=axis, y=sold, name="Sold", marker_color=colours, showlegend=False)
    baseline = sold - extra.reindex(periods, fill_value=0).to_numpy()
    line = {"color": theme.NEGATIVE, "width": 2, "shape": "hvh"}
    return chart.add_scatter(x=axis, y=baseline.round(), name="Baseline", mode="lines", line=line)


def calendar_chart(calendar: PromotionCalendar) -> go.Figure:
    """The products that a calendar changes: the draft's promotions above the new ones."""
    history = calendar.draft.history
    changed = (
        id for c in calendar.changes for side in (c.old, c.new) if side for id in side.products
    )
    shown = history.products.index.get_indexer(list(dict.fromkeys(changed))[:_MOST_CALENDAR_ROWS])
    chart = theme.figure(
        "The calendar, for the products that change most",
        "Numbers are the percentage off. A solid bar has a feature, display or other support.",
        height=bars.bar_height(len(shown) * 3 // 2),
    )
    row, name = (
        pd.Series(np.arange(len(shown)), shown),
        calendar.draft.ledger.record.past.mechanics.name,
    )
    sides = (
        ("Draft", calendar.draft, theme.HISTORY, -0.2),
        ("Proposed", calendar.planned, theme.ACCENT, 0.2),
    )
    for label, side, colour, offset in sides:
        runs = side.rows[side.rows["product"].isin(shown)].groupby(
            ["event", "product"], as_index=False
        )
        runs = runs.agg(
            start=("period", "min"),
            end=("period", "max"),
            depth=("depth", "mean"),
            mechanic=("mechanic", "first"),
        )
        chart.add_bar(
            name=label,
            orientation="h",
            y=runs["product"].map(row) + offset,
            x=runs["end"] - runs["start"] + 0.94,
            base=runs["start"] - 0.47,
            width=0.38,
            marker={"color": colour, "opacity": np.where(runs["mechanic"] > 0, 1, 0.45)},
            text=(100 * runs["depth"]).round().astype(int),
            insidetextanchor="middle",
            constraintext="none",
            textposition="inside",
            textfont={"size": 11, "color": "white"},
            textangle=0,
            hovertext=[
                text.chart(words.deal(name(r.mechanic), r.depth)) for r in runs.itertuples()
            ],
            hoverinfo="text",
        )
    bars.label_rows(chart, [history.product_names[product] for product in shown])
    first, end = calendar.draft.first, calendar.draft.first + calendar.draft.periods
    ticks = list(range(first, end, whole_periods(1, history)))
    labels = [words.short_date(history, period) for period in ticks]
    chart.update_xaxes(
        tickvals=ticks, ticktext=labels, range=[first - 0.5, end - 0.5], zeroline=False
    )
    return chart.update_layout(barmode="overlay")


def _colour(value: float) -> str:
    return theme.ACCENT if value >= 0 else theme.NEGATIVE


def _with_room(chart: go.Figure, ends: np.ndarray, share: float = 0.2) -> go.Figure:
    """Leave room beyond the bars for their labels."""
    low, high = ends.min(initial=0), ends.max(initial=0)
    room = share * (high - low) or 1
    return chart.update_xaxes(showgrid=True, zeroline=True, range=[low - room, high + room])
