"""What drives sales: the factors, and the store groups that follow from them."""

from hicoab_core.evidence.fit import Fit
from hicoab_core.factors import wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.groups import store_groups
from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.present import text
from hicoab_core.present.figures import factors as figures
from hicoab_core.present.figures.regions import leading_map
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import factors as words
from hicoab_core.present.sentences.loadings import loadings_table
from hicoab_core.study.study import Study

_FACTORS_DRAWN, _FACTORS_LISTED = 3, 6


def parts(study: Study, fit: Fit, maps: bool, loadings: bool = True) -> Parts:
    factors = study.factors
    if not factors.steady:
        yield Finding(words.headline(study), words.scope(factors))
    elif len(factors.steady) > _FACTORS_DRAWN:
        yield _overview(study)
    for factor in factors.steady[:_FACTORS_DRAWN]:
        yield _factor(study, factor)
    if maps and (places := leading_map(study)):
        yield Finding.charted(places)
    if factors.found:
        sheet = words.factor_sheet(study)
        kinds: dict[str, NumberKind] = dict.fromkeys(sheet.select_dtypes("number"), "money")
        yield ReportTable(sheet, kinds, study.history.currency, "Factors", words.USUAL_SHARE)
    yield from _groups(study)
    if loadings and study.loadings is not None and study.loadings.varimax.count:
        yield _loadings(study, study.loadings.varimax)


def _overview(study: Study) -> Finding:
    factors = study.factors
    points = (
        Point(words.money_moved(factors, factor), words.name(study, factor, words.TWO_LINES))
        for factor in factors.steady[:_FACTORS_LISTED]
    )
    title = f"{len(factors.steady)} steady factors shape what sells where and when"
    return Finding(title, words.scope(factors), points=tuple(points))


def _factor(study: Study, factor: Factor) -> Finding:
    factors = study.factors
    effect = figures.effect(factors, factor)
    effect.update_layout(title_subtitle_text=text.chart(words.evidence(factors, factor)))
    return Finding(words.name(study, factor), wording.sentence(factors, factor), figures=(effect,))


def _groups(study: Study) -> Parts:
    factors = study.factors
    grouping = store_groups(factors, study.recipe.factors)
    if len(grouping.groups) == 1:
        return
    points = (
        Point(f"{group.name} ({group.members.sum():,})", words.group_sentence(group))
        for group in grouping.groups
    )
    steadiness = words.groups_steadiness(factors, grouping)
    yield Finding(words.groups_headline(factors, grouping), steadiness, points=tuple(points))
    yield ReportTable(words.group_sheet(study, grouping), name="Store groups", note=steadiness)


def _loadings(study: Study, loadings: LoadingSet) -> ReportTable:
    table = loadings_table(study, loadings)
    steadiness = ["Steady" if stable else "Unsteady" for stable in loadings.stable]
    table["Steadiness"] = [
        steadiness[k] for k in (*loadings.actions.factor, *loadings.contexts.factor)
    ]
    return ReportTable(
        table,
        dict.fromkeys(table.select_dtypes("number"), "decimal"),
        name="Loadings",
        note="Varimax loadings, with their 5th and 95th percentiles on resampled history.",
    )
