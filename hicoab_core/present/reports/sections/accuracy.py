"""How well the model predicts."""

import numpy as np

from hicoab_core.evidence.fit import Fit
from hicoab_core.present import formats
from hicoab_core.present.figures import fit as figures
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, ReportTable
from hicoab_core.present.sentences import fit as words
from hicoab_core.study.study import Study

_AMOUNTS = {"actual": "Actual", "predicted": "Predicted", "baseline": "Simple forecast"}


def parts(study: Study, fit: Fit) -> Parts:
    stats = words.key_figures(study, fit)
    errors = stats.forecast_miss, stats.error_rate
    yield Finding(
        words.headline(study, fit), stats=errors, figures=(figures.over_time(study, fit),)
    )
    yield from map(Finding.charted, figures.evidence_charts(fit))
    scores = words.accuracy_table(fit)
    note = (
        "A miss is Σ|actual − predicted| / Σ actual, and an error rate is Σ(actual − predicted)² / "
        "Σ actual². The simple forecast ignores range, prices and promotions."
    )
    kinds: dict[str, NumberKind] = dict.fromkeys(scores.columns[1:], "percent")
    validation = ReportTable(scores, kinds, name="Validation", note=note)
    standings = map(words.against, scores["Miss"], scores["Simple forecast's miss"])
    wins = list(standings).count("better than")
    title = f"The model clearly beats a simple forecast in {wins} of {len(scores)} tests"
    yield Finding(title, note, table=validation)
    yield validation
    if len(record := fit.validation.track_record):
        yield ReportTable(
            record.rename(columns=str.capitalize),
            dict.fromkeys(("Predicted", "Realised", "Low", "High"), "percent"),
            name="Track record",
            note="Real changes in periods that the fit had not seen, with a 90% interval.",
        )
    yield predictions(study, fit)


def predictions(study: Study, fit: Fit) -> ReportTable:
    """Every leave-one-out prediction, beside what was sold."""
    history, table = study.history, fit.validation.loo
    cells = table[list(_AMOUNTS)].rename(columns=_AMOUNTS)
    cells.insert(0, "Location", np.array(history.location_names)[table["location"]])
    cells.insert(0, "Period", formats.period_axis(history, table["period"].to_numpy()))
    note = f"{study.recipe.reward.capitalize()}, with each {history.period_length} left out of the "
    note += "fit in turn." if fit.validation.exact else "fit in turn (approximately)."
    kinds: dict[str, NumberKind] = dict.fromkeys(_AMOUNTS.values(), "money")
    return ReportTable(cells, kinds, history.currency, "Predictions", note)
