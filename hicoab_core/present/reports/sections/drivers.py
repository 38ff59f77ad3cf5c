"""What drives sales: the factors, and the store groups that follow from them."""

from hicoab_core.evidence.fit import Fit
from hicoab_core.factors import wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.groups import store_groups
from hicoab_core.present import text
from hicoab_core.present.figures import factors as figures
from hicoab_core.present.figures.regions import leading_map
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.study import Study

_FACTORS_DRAWN, _FACTORS_LISTED = 3, 6


def parts(study: Study, fit: Fit, maps: bool, loadings: bool = True) -> Parts:
    factors = study.factors
    if not factors.reliable:
        yield Finding(words.headline(study), words.scope(factors))
    elif len(factors.steady) > _FACTORS_DRAWN:
        yield _overview(study)
    for factor in factors.steady[:_FACTORS_DRAWN]:
        yield _factor(study, factor)
    yield from _in_words(study)
    if maps and (places := leading_map(study)):
        yield Finding.charted(places)
    if study.factor_entries:
        sheet = words.factor_sheet(study)
        kinds: dict[str, NumberKind] = dict.fromkeys(sheet.select_dtypes("number"), "money")
        yield ReportTable(sheet, kinds, study.history.currency, "Factors", words.USUAL_SHARE)
    yield from _groups(study)
    if loadings and study.factor_entries:
        table = study.factor_loadings().drop(columns="number").rename(columns=str.capitalize)
        kinds = {"Loading": "decimal", "Share": "percent"}
        yield ReportTable(table, kinds, name="Factor loadings", note=words.LOADINGS)
    if loadings and study.loadings is not None and study.loadings.varimax.count:
        table = study.loadings.varimax.table()
        note = "Θ's raw varimax loadings, with their 5th and 95th percentiles in refits."
        kinds = dict.fromkeys(table.select_dtypes(float), "decimal")
        yield ReportTable(table, kinds, name="Loadings", note=note)


def _overview(study: Study) -> Finding:
    factors = study.factors
    points = (
        Point(words.money_moved(factors, factor), words.name(study, factor, words.TWO_LINES))
        for factor in factors.reliable[:_FACTORS_LISTED]
    )
    title = f"{len(factors.reliable)} steady factors shape what sells where and when"
    return Finding(title, words.scope(factors), points=tuple(points))


def _factor(study: Study, factor: Factor) -> Finding:
    factors = study.factors
    what, where = figures.loading_charts(factors, factor)
    source = words.HISTORY_ONLY if factor.source == "history" else ""
    what.update_layout(title_subtitle_text=f"Bars on the same side of zero go together. {source}")
    where.update_layout(title_subtitle_text=text.chart(words.evidence(factors, factor)))
    sentence = wording.sentence(factors, factor)
    return Finding(words.name(study, factor), sentence, figures=(what, where))


def _in_words(study: Study) -> Parts:
    """Yield the steady responses, and any raw loadings that the user has named."""
    entries = study.factor_entries
    lists = {
        "Where shoppers answer more to offers": [
            each for each in entries if each.kind == "response" and each.steady
        ],
        "Other factors that you named": [each for each in entries if each.kind == "raw"],
    }
    for title, listed in lists.items():
        if listed:
            yield Finding(title, points=tuple(Point(each.name, each.sentence) for each in listed))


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
