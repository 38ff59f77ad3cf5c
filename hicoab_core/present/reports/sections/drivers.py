"""What drives sales: the factors, and the store groups that follow from them."""

from hicoab_core.evidence.fit import Fit
from hicoab_core.factors import wording
from hicoab_core.factors.groups import store_groups
from hicoab_core.factors.loadings import FactorSet
from hicoab_core.factors.pattern import Taste
from hicoab_core.present import text
from hicoab_core.present.figures import tastes as figures
from hicoab_core.present.figures.regions import leading_map
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import tastes as words
from hicoab_core.present.sentences.factors import loadings_table
from hicoab_core.study.study import Study

_FACTORS_DRAWN, _FACTORS_LISTED = 3, 6


def parts(study: Study, fit: Fit, maps: bool, loadings: bool = True) -> Parts:
    tastes = study.tastes
    if not tastes.steady:
        yield Finding(words.headline(study), words.scope(tastes))
    elif len(tastes.steady) > _FACTORS_DRAWN:
        yield _overview(study)
    for taste in tastes.steady[:_FACTORS_DRAWN]:
        yield _factor(study, taste)
    if maps and (places := leading_map(study)):
        yield Finding.charted(places)
    if tastes.found:
        sheet = words.factor_sheet(study)
        kinds: dict[str, NumberKind] = dict.fromkeys(sheet.select_dtypes("number"), "money")
        yield ReportTable(sheet, kinds, study.history.currency, "Factors", words.USUAL_SHARE)
    yield from _groups(study)
    if loadings and study.factors is not None and study.factors.varimax.count:
        yield _loadings(study, study.factors.varimax)


def _overview(study: Study) -> Finding:
    tastes = study.tastes
    points = (
        Point(words.money_moved(tastes, taste), words.name(study, taste, words.TWO_LINES))
        for taste in tastes.steady[:_FACTORS_LISTED]
    )
    title = f"{len(tastes.steady)} steady factors shape what sells where and when"
    return Finding(title, words.scope(tastes), points=tuple(points))


def _factor(study: Study, taste: Taste) -> Finding:
    tastes = study.tastes
    effect = figures.effect(tastes, taste)
    effect.update_layout(title_subtitle_text=text.chart(words.evidence(tastes, taste)))
    return Finding(words.name(study, taste), wording.sentence(tastes, taste), figures=(effect,))


def _groups(study: Study) -> Parts:
    tastes = study.tastes
    grouping = store_groups(tastes, study.recipe.factors)
    if len(grouping.groups) == 1:
        return
    points = (
        Point(f"{group.name} ({group.members.sum():,})", words.group_sentence(group))
        for group in grouping.groups
    )
    steadiness = words.groups_steadiness(tastes, grouping)
    yield Finding(words.groups_headline(tastes, grouping), steadiness, points=tuple(points))
    yield ReportTable(words.group_sheet(study, grouping), name="Store groups", note=steadiness)


def _loadings(study: Study, factors: FactorSet) -> ReportTable:
    table = loadings_table(study, factors)
    steadiness = ["Steady" if stable else "Unsteady" for stable in factors.stable]
    table["Steadiness"] = [
        steadiness[k] for k in (*factors.actions.factor, *factors.contexts.factor)
    ]
    return ReportTable(
        table,
        dict.fromkeys(table.select_dtypes("number"), "decimal"),
        name="Loadings",
        note="Varimax loadings, with their 5th and 95th percentiles on resampled history.",
    )
