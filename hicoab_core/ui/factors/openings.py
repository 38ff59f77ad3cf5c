"""Where else would this sell? Products that a location lacks and its look-alikes sell."""

import pandas as pd

from hicoab_core.factors.openings import openings
from hicoab_core.present.sentences import openings as words
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets

NEEDS_LINES = "This comes from the default method. Making a plan fits that."


def found(study: Study) -> pd.DataFrame | None:
    """Return the study's openings, or None until the default method is fitted."""
    fit, factors = study.fits.get("lines"), study.searched_factors
    if fit is None:
        return None
    return state.memo(
        "openings", (fit, factors), lambda: openings(factors, study.offers, fit.model)
    )


def show(study: Study) -> None:
    if (rows := found(study)) is None:
        widgets.notice(NEEDS_LINES)
        return
    widgets.section(words.headline(study, rows), words.caveat(study) if len(rows) else "")
    if len(rows):
        table(study, words.sheet(study, rows), "where else would this sell")


def table(study: Study, sheet: pd.DataFrame, name: str, download: bool = True) -> None:
    money = sheet.select_dtypes("number")
    form = "%,.0f" if money.iloc[:, 0].median() >= 10 else "money"
    widgets.table(sheet, name, dict.fromkeys(money, form), download, study.history.currency)
