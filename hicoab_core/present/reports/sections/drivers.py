"""What drives sales: the factors, and the store groups that follow from them."""

from hicoab_core.factors import wording
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.groups import store_groups
from hicoab_core.present import text
from hicoab_core.present.figures import factors as figures
from hicoab_core.present.figures.regions import leading_map
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.study import Study

_FACTORS_DRAWN = 3


def parts(study: Study, maps: bool, loadings: bool = True) -> Parts:
    factors = study.factors
    yield from (_factor(study, factor) for factor in factors.steady[:_FACTORS_DRAWN])
    drawn = [words.name(study, factor) for factor in factors.steady[:_FACTORS_DRAWN]]
    others = (each for each in study.factor_entries if each.steady or each.kind == "raw")
    points = [Point(each.name, each.sentence) for each in others if each.name not in drawn]
    grouping = store_groups(factors, study.recipe.factors)
    if len(grouping.groups) > 1:
        steadiness = words.groups_steadiness(factors, grouping)
        points.append(Point(words.groups_headline(factors, grouping), steadiness))
        points += [
            Point(f"{group.name} ({group.members.sum():,})", words.group_sentence(group))
            for group in grouping.groups
        ]
        yield ReportTable(words.group_sheet(study, grouping), name="Store groups", note=steadiness)
    if points or not drawn:
        title = "What else shapes sales" if drawn else words.headline(study)
        yield Finding(title, words.scope(factors), points=tuple(points))
    if maps and (places := leading_map(study)):
        yield Finding.charted(places)
    if study.factor_entries:
        sheet = words.factor_sheet(study)
        kinds: dict[str, NumberKind] = dict.fromkeys(sheet.select_dtypes("number"), "money")
        yield ReportTable(sheet, kinds, study.history.currency, "Factors", words.USUAL_SHARE)
    if loadings and study.factor_entries:
        table = study.factor_loadings().drop(columns="number").rename(columns=str.capitalize)
        kinds = {"Loading": "decimal", "Share": "percent"}
        yield ReportTable(table, kinds, name="Factor loadings", note=words.LOADINGS)
    if loadings and study.loadings is not None and study.loadings.varimax.count:
        table = study.loadings.varimax.table()
        note = "Θ's raw varimax loadings, with their 5th and 95th percentiles in refits."
        kinds = dict.fromkeys(table.select_dtypes(float), "decimal")
        yield ReportTable(table, kinds, name="Loadings", note=note)


def _factor(study: Study, factor: Factor) -> Finding:
    factors = study.factors
    what, where = figures.loading_charts(factors, factor)
    source = words.HISTORY_ONLY if factor.source == "history" else ""
    what.update_layout(title_subtitle_text=f"Bars on the same side of zero go together. {source}")
    where.update_layout(title_subtitle_text=text.chart(words.evidence(factors, factor)))
    sentence = wording.sentence(factors, factor)
    return Finding(words.name(study, factor), sentence, figures=(what, where))
