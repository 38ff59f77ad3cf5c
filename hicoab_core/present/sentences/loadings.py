"""Names and labels for the factors of Θ."""

from typing import Any

import pandas as pd

from hicoab_core.factors.headings import is_bare
from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.study.study import Study

CALENDAR_KINDS = ("year", "month", "season", "weekday")

_BY_PRICE = "× price"
_VALUED_KINDS = ("attribute", "location attribute", "other")


def name(study: Study, factors: LoadingSet, index: int) -> str:
    """The user's name for a factor, else a generated one. Names belong to the varimax factors."""
    rotated = study.loadings is not None and factors is study.loadings.varimax
    given = study.loading_names[index : index + 1] if rotated else ()
    return given[0] if given and given[0] else generated_name(factors, index)


def generated_name(factors: LoadingSet, index: int) -> str:
    lead, where = _leading(factors.actions, index), _leading(factors.contexts, index)
    if lead is None or where is None:
        return f"Factor {index + 1}"
    what = {"constant": "Overall demand", "price": "Price sensitivity"}.get(lead.kind)
    if lead.term == _BY_PRICE:
        what = f"Price sensitivity of {_subject(lead)}"
    if what is None:
        lever = lead.term.removeprefix("× ").removesuffix(" squared")
        what = f"{_subject(lead)} {lever}" if lead.term.startswith("× ") else _subject(lead)
        if where.kind == "constant":
            return f"{what}, everywhere"
    if where.kind == "constant":
        return what
    return f"{what} by {where.group[:1].lower()}{where.group[1:]}"


def share(factors: LoadingSet, index: int) -> str:
    fraction = float(factors.shares[index])
    return f"{fraction:.0%} of the model" if fraction >= 0.01 else "Under 1% of the model"


def steadiness(factors: LoadingSet, index: int) -> str:
    stability = factors.stability[index]
    if pd.isna(stability):
        return "Not tested for steadiness, so do not rely on it."
    match = f"when history is resampled, it comes back {min(stability, 0.99):.0%} the same"
    if factors.stable[index]:
        return f"Steady: {match}."
    return f"Unsteady, so do not rely on it: {match}."


def row_labels(loadings: pd.DataFrame) -> list[str]:
    """Labels for a chart. Where values of several attributes mix, each names its own."""
    valued = loadings["kind"].isin(_VALUED_KINDS) & (loadings["label"] != loadings["group"])
    mixed = loadings["group"].nunique() > 1 and (
        loadings.loc[valued, "group"].nunique() > 1 or (loadings["kind"] == "location").any()
    )
    return [
        f"{f'{row.group}: {row.label}' if mixed and is_value else _subject(row)} {row.term}".strip()
        for row, is_value in zip(loadings.itertuples(), valued, strict=True)
    ]


def loadings_table(study: Study, factors: LoadingSet) -> pd.DataFrame:
    """Every loading of both sides, for download."""
    names = [f"{index + 1}. {name(study, factors, index)}" for index in range(factors.count)]
    sides = {"What is offered": factors.actions, "Where and when": factors.contexts}
    table = pd.concat([rows.assign(side=side) for side, rows in sides.items()], ignore_index=True)
    table["factor"] = [names[index] for index in table["factor"]]
    table = table.rename(columns={"low": "lowest likely", "high": "highest likely"})
    columns = ["factor", "side", "group", "label", "term", "loading"]
    return table[[*columns, "lowest likely", "highest likely"]].rename(columns=str.capitalize)


def _leading(loadings: pd.DataFrame, index: int) -> Any:
    """A factor's largest loading as a row; None if it has none."""
    rows = loadings[(loadings["factor"] == index) & (loadings["loading"] != 0)]
    return None if rows.empty else next(rows.iloc[[rows["loading"].abs().argmax()]].itertuples())


def _subject(row: Any) -> str:
    """A value such as "Yes" or "12" means nothing without what it is a value of."""
    if is_bare(row.label) and row.label != row.group and row.kind != "year":
        return f"{row.group} {row.label}"
    return str(row.label)
