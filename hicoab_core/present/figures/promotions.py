"""Charts of what promotions earned."""

from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.present import formats, theme
from hicoab_core.present.figures import bars
from hicoab_core.present.sentences.promotions import funding_needed
from hicoab_core.promotions.events import pooled

_STEPS = {
    "extra_margin": "Margin on the extra units",
    "subsidy": "Discount on what would sell anyway",
    "cannibalised": "Taken from other products",
    "borrowed": "Borrowed from later",
    "funding": "Supplier funding",
    "lever_cost": "Cost of features and displays",
    "profit_change": "Net profit",
}


def waterfall(rows: pd.DataFrame, currency: str) -> go.Figure:
    total = pooled(rows, []).iloc[0]
    steps = total[[step for step in _STEPS if total[step] or step == "profit_change"]]
    values, sold = steps.to_numpy(float), map(formats.number, total[["units", "baseline_units"]])
    title = "{} units sold on promotion, against a baseline of {}".format(*sold)
    chart = theme.figure(title, funding_needed(total["break_even_funding"]))
    starts = np.append(np.cumsum(values[:-1]) - values[:-1], 0)
    labels = [formats.change(value, currency, abs(values).max()) for value in values]
    bars.add_labelled_rows(chart, values, labels, base=starts)
    bars.label_rows(chart, [_STEPS[step] for step in steps.index])
    # A slide draws each bar from zero, so the axis has room for that too.
    ends = np.concatenate([starts, starts + values, values])
    return chart.update_xaxes(
        range=np.array([ends.min(), ends.max()]) + np.ptp(ends) * np.array([-0.2, 0.2])
    )


def comparison(kinds: pd.DataFrame, currency: str) -> go.Figure:
    """The net profit of each `label` in `kinds`."""
    labels, net = kinds["label"].astype(str).tolist(), kinds["profit_change"].to_numpy()
    best, worst = labels[net.argmax()], labels[net.argmin()]
    title = f"{best} earned most" if net.max() > 0 else f"{worst} lost most"
    shown_as = partial(formats.change, currency=currency, beside=abs(net).max())
    return bars.ranked_bars(labels, net, title, subtitle="Net profit.", shown_as=shown_as, limit=10)
