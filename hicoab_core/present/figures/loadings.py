"""Charts of the factors of Θ: their loadings, and what they add up to."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.factors.spec import Side
from hicoab_core.features.columns import readable
from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures.bars import add_rows, bar_height, extremes, label_rows
from hicoab_core.present.sentences import loadings as words
from hicoab_core.study.study import Study

_FEWEST_BARS, _MOST_BARS = 6, 14
# Of the largest loading. Faint bars are drawn only to make up the numbers.
_FAINT, _INVISIBLE = 0.08, 0.005
_MOST_ROWS = 20
_MOST_COLUMNS = 32
_MOST_NUMBERED_COLUMNS = 14


def loadings(factors: LoadingSet, index: int, side: Side, group: str | None = None) -> go.Figure:
    """The largest loadings on one side, or those of one group."""
    table, stable = getattr(factors, side), factors.stable[index]
    rows = table[table["factor"] == index]
    if group is not None:
        rows = rows[rows["group"] == group]
    total = len(rows)
    if group is None and rows["kind"].iloc[rows["loading"].abs().argmax()] == "attribute":
        # Products that load beside their own attribute only repeat it.
        rows = rows[rows["kind"] != "product"]
    if not rows["kind"].isin(words.CALENDAR_KINDS).all():
        rows = _largest_by_group(rows)
    labels = words.row_labels(rows)
    values = rows["loading"].to_numpy(float)
    cut = f"{len(rows)} of {total:,} loadings" if len(rows) < total else "Loadings"
    spread = ", with their spread on resampled history" if rows["low"].notna().any() else ""
    chart = theme.figure(
        f"{'What' if side == 'actions' else 'Where and when'}: {_poles(rows)}",
        f"{cut}{spread}.",
        x="Loading",
        height=bar_height(len(rows)),
    )
    add_rows(
        chart,
        values,
        marker_color=np.where(values >= 0, theme.ACCENT, theme.NEGATIVE)
        if stable
        else theme.HISTORY,
        error_x={
            "array": (rows["high"] - values).clip(lower=0),
            "arrayminus": (values - rows["low"]).clip(lower=0),
            "color": theme.HISTORY,
            "thickness": 1.2,
            "width": 2,
        },
        hovertext=[
            text.chart(f"{label} ({heading}): {value:+.2f}")
            for label, heading, value in zip(labels, rows["group"], values, strict=True)
        ],
        hoverinfo="text",
    )
    label_rows(chart, labels)
    return chart.update_xaxes(showgrid=True, zeroline=True)


def _largest_by_group(rows: pd.DataFrame) -> pd.DataFrame:
    """The largest rows, group by group: calendars in their order, the rest from high to low."""
    size = rows["loading"].abs().nlargest(_MOST_BARS)
    size = size[size >= _INVISIBLE * size.max()]
    kept = rows.loc[
        size.index[(size >= _FAINT * size.max()) | (np.arange(len(size)) < _FEWEST_BARS)]
    ]
    heading = pd.factorize(kept["group"])[0]
    within = np.where(kept["kind"].isin(words.CALENDAR_KINDS), kept.index, -kept["loading"])
    return kept.iloc[np.lexsort((within, heading))]


def _poles(rows: pd.DataFrame) -> str:
    if not rows["loading"].any():
        return "nothing here loads on this factor"
    lead = rows.loc[rows["loading"].abs().idxmax()]
    opposed = rows[rows["kind"] != "constant"]["loading"] / -lead["loading"]

    def named(row: pd.Series) -> str:
        return f"{text.shorten(row['label'], 28)} {row['term']}".strip()

    if not opposed.max() > 1 / 4:
        return f"{named(lead)} counts most"
    poles = sorted((lead, rows.loc[opposed.idxmax()]), key=lambda row: -row["loading"])
    return " against ".join(map(named, poles))


def tastes(study: Study, table: pd.DataFrame, attribute: str, context: str) -> go.Figure:
    """A heatmap of a taste table that is not all zeros, cut to what varies most."""
    shown = _like_together(_liveliest(_liveliest(table, _MOST_ROWS).T, _MOST_COLUMNS).T)
    if set(shown.columns) <= set(study.history.location_names):
        shown = _like_together(shown.T).T
    values = shown.to_numpy(float)
    rows, columns = ([str(label) for label in axis] for axis in shown.axes)
    attribute, context = readable(attribute), readable(context).lower()
    if study.recipe.method == "lines":
        unit = "Appeal beside other products,"
        amounts = [[formats.whole_percent(each) for each in row] for row in np.expm1(values)]
    else:
        currency = study.history.currency
        unit = f"{study.recipe.reward.capitalize()} from one more on the shelf,"
        amounts = [[formats.money(each, currency, signed=True) for each in row] for row in values]
    reach = float(np.abs(values).max())
    row, column = np.unravel_index(values.argmax(), values.shape)
    title = f"{rows[row]} and {columns[column]} are the best match"
    unsteady = study.loadings is not None and not study.loadings.varimax.stable.all()
    doubt = " Unsteady factors count here too." if unsteady else ""
    cut = "" if shown.shape == table.shape else " Only those that differ most are drawn."
    chart = theme.figure(
        title,
        f"{attribute} by {context}. {unit} against each row's average.{cut}{doubt}",
        height=bar_height(len(rows)) + 60,
    )
    chart.add_heatmap(
        z=values,
        zmin=-reach,
        zmax=reach,
        colorscale=theme.DIVERGING,
        xgap=2,
        ygap=2,
        text=[[text.chart(amount) for amount in row] for row in amounts],
        texttemplate="%{text}" if len(columns) <= _MOST_NUMBERED_COLUMNS else None,
        textfont_size=12,
        hovertext=[[text.chart(f"{row}, {column}") for column in columns] for row in rows],
        hovertemplate="%{hovertext}: %{text}<extra></extra>",
        colorbar={
            "tickvals": [-reach, 0, reach],
            "ticktext": ["Worse", "Usual", "Better"],
            "thickness": 12,
            "outlinewidth": 0,
        },
    )
    label_rows(chart, rows)
    return chart.update_xaxes(
        tickvals=list(range(len(columns))),
        ticktext=[text.chart(text.shorten(column, 22)) for column in columns],
        zeroline=False,
    )


def _liveliest(table: pd.DataFrame, limit: int) -> pd.DataFrame:
    order = np.argsort(-table.abs().max(axis="columns").to_numpy(), kind="stable")
    return table.iloc[np.sort(order[:limit])]


def _like_together(table: pd.DataFrame) -> pd.DataFrame:
    """Rows in the order of the table's main contrast, so that it shows as blocks."""
    contrast = np.linalg.svd(table.to_numpy(float), full_matrices=False)[0][:, 0]
    contrast = contrast * np.sign(contrast[np.abs(contrast).argmax()])
    return table.iloc[np.argsort(-contrast, kind="stable")]


def flavours(table: pd.DataFrame, attribute: str, when: str) -> go.Figure:
    """The paper's flavour table: scaled loadings beside scaled sales, in one period."""
    ranking = table["linear" if table["linear"].any() else "sales"]
    rows = table.iloc[extremes(ranking.to_numpy(float), _MOST_BARS)]
    labels = [str(label) for label in rows["label"]]
    seller = table["label"].iloc[int(table["sales"].to_numpy().argmax())]
    title = f"{seller} sold most, but the factors favour {labels[0]}"
    if not rows["linear"].any():
        title = f"{seller} sold most; the factors do not tell these apart"
    elif seller == labels[0]:
        title = f"{seller} sold most, and the factors favour it too"
    subtitle = f"{readable(attribute)}, {when}. Each series is scaled by its largest value."
    if len(rows) < len(table):
        subtitle += f" Highest and lowest of {len(table):,}."
    chart = theme.figure(title, subtitle, x="Scaled value", height=bar_height(len(rows)) + 80)
    series = (
        ("sales", "Actual sales", theme.HISTORY),
        ("linear", "Favour then (linear loading)", theme.ACCENT),
        ("quadratic", "Effect of piling on more (quadratic loading)", theme.CEILING),
    )
    for column, name, colour in series:
        if rows[column].notna().any():
            add_rows(
                chart,
                rows[column],
                name=name,
                marker_color=colour,
            )
    label_rows(chart, labels)
    return chart.update_layout(hovermode="y unified").update_xaxes(
        hoverformat="+.2f", showgrid=True
    )
