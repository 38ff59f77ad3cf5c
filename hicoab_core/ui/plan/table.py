"""A table from a plan, with its money formatted."""

import pandas as pd

from hicoab_core.present.tables.plan import number_formats
from hicoab_core.study.study import Study
from hicoab_core.ui import widgets

# From here up, cents would claim a precision that no estimate has.
_WHOLE_FROM = 100


def show(study: Study, table: pd.DataFrame, name: str, download: bool = False) -> None:
    formats = {
        column: "%,.0f" if form == "money" and table[column].abs().max() >= _WHOLE_FROM else form
        for column, form in number_formats(study, table).items()
    }
    # Adding zero turns −0 into 0.
    shares = {c: table[c].round(3) + 0.0 for c, form in formats.items() if form == "percent"}
    widgets.table(table.assign(**shares), name, formats, download, study.history.currency)
