"""What the figures rest on."""

from collections.abc import Iterator

from hicoab_core.evidence.fit import Fit, Method
from hicoab_core.present import formats, text
from hicoab_core.present.reports.findings import Finding, Parts, Point
from hicoab_core.present.sentences.verdict import NOT_AN_EXPERIMENT
from hicoab_core.sales.history import OfferRule
from hicoab_core.study.study import Study

_MODELS: dict[Method, str] = {
    "lines": "Each product's sales at each location, allowing for season, drift and the sales "
    "that products take from each other.",
    "paper": "Each location's total, as in the paper behind HiCCAB. Plans use the product-lines "
    "model instead.",
}
_OFFERS: dict[OfferRule, str] = {
    "auto": "A product with no row is taken as off the shelf, unless slow selling would explain "
    "the gap. Stock-outs are not known.",
    "rows": "A product with no row is taken as off the shelf. Stock-outs are not known.",
    "span": "A product is taken as on the shelf from its first sale at a location to its last.",
}
_MOST_NAMED = 4


def parts(study: Study, fit: Fit) -> Parts:
    title = "What else to know, and what the figures rest on"
    yield Finding(title, NOT_AN_EXPERIMENT, points=tuple(_points(study, fit)))


def _points(study: Study, fit: Fit) -> Iterator[Point]:
    yield Point("Sales used", _sales_used(study))
    if study.reading.warnings:
        yield Point("Noticed in the files", text.without_flags(" ".join(study.reading.warnings)))
    yield Point("What was on offer", _OFFERS[study.recipe.offer])
    yield Point("The model", " ".join([_MODELS[fit.method], *fit.notes]))
    if study.plan is not None:
        yield Point("The plan", "Shoppers, competitors and costs are taken to stay as they were.")
    if study.replay is not None and study.replay.notes:
        yield Point("The replay", " ".join(study.replay.notes))


def _sales_used(study: Study) -> str:
    account, currency = study.reading.account, study.history.currency
    files = list(account.files)
    source = text.listing(files) if len(files) <= _MOST_NAMED else f"{len(files)} files"
    used = (
        f"{formats.count(account.rows_used, 'row')} of {source}, with revenue of "
        f"{formats.money_exact(account.revenue_used, currency)}."
    )
    if account.set_aside.empty:
        return f"{used} No row was set aside."
    reasons = [f"{row.reason.lower()} ({row.rows:,})" for row in account.reasons.itertuples()]
    return (
        f"{used} Set aside: {formats.count(len(account.set_aside), 'row')}, worth "
        f"{formats.money_exact(account.revenue_set_aside, currency)}: {'; '.join(reasons)}."
    )
