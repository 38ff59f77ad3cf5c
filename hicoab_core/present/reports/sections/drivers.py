"""What drives sales: the factors, and the tastes that they add up to."""

import numpy as np

from hicoab_core.present import formats
from hicoab_core.present.figures import factors as figures
from hicoab_core.present.figures.regions import leading_map
from hicoab_core.present.reports.findings import Finding, Parts, Point, ReportTable
from hicoab_core.present.sentences import factors as words
from hicoab_core.study.factors.loadings import FactorSet
from hicoab_core.study.factors.tables import attribute_groups, context_groups, taste_table
from hicoab_core.study.results import Fit
from hicoab_core.study.study import Study

_FACTORS_DRAWN = 3


def parts(study: Study, fit: Fit, maps: bool) -> Parts:
    assert study.factors is not None
    factors = study.factors.varimax
    if not factors.count:
        yield Finding(words.headline(study, factors))
        return
    steady = np.flatnonzero(factors.stable).tolist()
    if len(steady) != 1:
        yield _overview(study, factors, steady)
    for index in steady[:_FACTORS_DRAWN]:
        yield _factor(study, factors, index)
    if steady:
        # Without a map, a factor's own chart has already ranked its locations.
        if maps and (places := leading_map(study, factors)):
            yield Finding.charted(places)
        yield from _tastes(study, fit)
    table = words.loadings_table(study, factors)
    steadiness = ["Steady" if stable else "Unsteady" for stable in factors.stable]
    table["Steadiness"] = [
        steadiness[k] for k in (*factors.actions.factor, *factors.contexts.factor)
    ]
    yield ReportTable(
        table,
        dict.fromkeys(table.select_dtypes("number"), "decimal"),
        name="Loadings",
        note="Varimax loadings, with their 5th and 95th percentiles on resampled history.",
    )


def _factor(study: Study, factors: FactorSet, index: int) -> Finding:
    title, *rest = words.clauses(factors, index)
    name = f"Factor {index + 1}, “{words.name(study, factors, index)}”"
    more = "; ".join(rest)
    sentences = [more[:1].upper() + more[1:], f"{name}: {words.share(factors, index).lower()}"]
    detail = "".join(f"{sentence}. " for sentence in sentences if sentence)
    sides = figures.action_loadings(factors, index), figures.context_loadings(factors, index)
    charts = tuple(side for side in sides if len(side.data[0].x) > 1)
    return Finding(title, detail + words.steadiness(factors, index), figures=charts)


def _overview(study: Study, factors: FactorSet, steady: list[int]) -> Finding:
    detail = words.MEANING
    if not steady:
        shares = figures.shares(study, factors)
        return Finding(words.headline(study, factors), detail, figures=(shares,))
    if unsteady := factors.count - len(steady):
        detail += f" Left out as unsteady: {formats.count(unsteady, 'more factor')}."
    points = (
        Point(
            f"{index + 1}. {words.name(study, factors, index)}",
            f"{words.clauses(factors, index)[0]}. {words.share(factors, index)}.",
        )
        for index in steady
    )
    return Finding(words.headline(study, factors), detail, points=tuple(points))


def _tastes(study: Study, fit: Fit) -> Parts:
    attributes, contexts = attribute_groups(fit, study.history), context_groups(fit)
    for context in contexts if attributes else ():
        table = taste_table(fit, study.history, attributes[0], context)
        if table.to_numpy().any():
            yield Finding.charted(figures.tastes(study, table, attributes[0], context))
            return
