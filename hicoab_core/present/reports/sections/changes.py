"""What to change: the plan, the rules that hold it back, and the scenarios beside it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hicoab_core.errors import InputError
from hicoab_core.planning.results import Plan, shelf_table
from hicoab_core.planning.scenarios import Scenario
from hicoab_core.planning.whatif import WhatIf
from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures import plan as figures
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import decisions as decision_words
from hicoab_core.present.sentences import plan as words
from hicoab_core.present.sentences.verdict import MEANINGS
from hicoab_core.present.tables import plan as tables
from hicoab_core.present.tables.plan import STATUSES, decision_table
from hicoab_core.study.study import Study

_CHANGES_LISTED = 8
_KINDS: dict[str, NumberKind] = {"money": "money", "percent": "gain"}
_ON_A_SLIDE = 8
_DECISION_KINDS: dict[str, NumberKind] = {
    "Units": "change",
    **dict.fromkeys(("Worth", "Worth, low", "Worth, high", "Revenue", "Profit"), "money"),
}


def parts(study: Study, scenarios: Sequence[str]) -> Parts:
    plan = study.plan
    if plan is None:
        return
    note = f"{words.scope(study, plan)} Verdict: {plan.verdict}. {MEANINGS[plan.verdict]}"
    if plan.decisions:
        yield from _decisions(study, plan, note)
    if plan.profit_ideas:
        yield _for_profit(study, plan)
    yield ReportTable(
        _shelves(study, plan), {"Price": "price"}, study.history.currency, "Plan", note
    )
    if not plan.changes.empty:
        yield from () if plan.decisions else _changes(study, plan)
        yield _table(study, tables.line_changes(study, plan), "Changes", note)
    rules = _table(study, tables.rule_effects(plan), "Rules", note)
    if plan.notes:
        notes = (Point(f"{n}.", text.without_flags(note)) for n, note in enumerate(plan.notes, 1))
        yield Finding("Before acting", points=tuple(notes))
    if plan.verdict != "unsupported" or plan.changes.empty:
        yield Finding(words.binding_rules(plan), words.BINDING, table=rules)
    yield rules
    if scenarios:
        yield from _scenarios(study, plan, scenarios)


def _table(study: Study, rows: pd.DataFrame, name: str = "", note: str = "") -> ReportTable:
    """A table of a plan, with the kind of number in each column filled in."""
    forms = tables.number_formats(study, rows)
    kinds = {column: _KINDS.get(form, "price") for column, form in forms.items()}
    if "Locations" in rows:
        kinds["Locations"] = "count"
    return ReportTable(rows, kinds, study.history.currency, name, note, tables.price_format(study))


def _shelves(study: Study, plan: Plan) -> pd.DataFrame:
    """Every line of the planned shelves, with names, ids, price and promotions."""
    history, table = study.history, shelf_table(study.history, plan.planned, study.plan_levers)
    location, product = np.nonzero(plan.planned.offered)
    location_id, product_id, price, *_ = (column for _, column in table.items())
    named = {
        "Location": np.array(history.location_names)[location],
        "Product": np.array(history.product_names)[product],
        "Price": price,
        "Location id": location_id,
        "Product id": product_id,
    }
    return tables.with_levers(study, pd.DataFrame(named), plan.planned)


def _changes(study: Study, plan: Plan) -> Parts:
    """The findings of a free plan: its best changes, then its range, prices and locations."""
    every = tables.product_changes(study, plan).drop(columns="Factor behind it", errors="ignore")
    several = np.count_nonzero(plan.current.sizes) > 1
    if plan.verdict == "unsupported":
        title = "This history does not support these changes: they are ideas to test"
        yield _listed(study, title, every.head(_CHANGES_LISTED), len(every))
        return
    yield _with_parts(study, plan, figures.change_worths(study, plan))
    adds, drops = (every[every["Change"] == verb] for verb in tables.RANGE_CHANGES)
    if len(adds) or len(drops):
        drops = drops.sort_values("Locations", ascending=False, kind="stable") if several else drops
        listed = min(len(drops), max(_CHANGES_LISTED // 2, _CHANGES_LISTED - len(adds)))
        top = pd.concat([adds.head(_CHANGES_LISTED - listed), drops.head(listed)])
        moves = [
            f"{verb} {formats.count(len(rows), 'product')}"
            for verb, rows in (("adds", adds), ("drops", drops))
            if len(rows)
        ]
        title = f"{'Across locations, the' if several else 'The'} plan {text.listing(moves)}"
        yield _listed(study, title, top, len(adds) + len(drops))
    prices = every[~every["Change"].isin(tables.RANGE_CHANGES)]
    if len(prices):
        best = prices.iloc[0]
        title = f"On what stays, the best move is “{best['Change']}: {best['Product']}”"
        yield _listed(study, title, prices.head(_CHANGES_LISTED), len(prices))
    if several:
        yield Finding.charted(figures.location_gains(study, plan))


def _listed(study: Study, title: str, top: pd.DataFrame, total: int) -> Finding:
    """A finding that lists the `top` rows out of `total` changes."""
    notes = {
        f"{len(top)} of {total:,} are listed.": len(top) < total,
        "Prices are averages over the locations that change.": "Locations" in top,
        f"Worth is {words.reward(study)} a {study.history.period_length}.": "Worth" in top,
    }
    # Words first, so that no column of them starts hard against a column of numbers.
    ordered = top[sorted(top, key=lambda name: top[name].dtype.kind in "if")]
    detail = " ".join(note for note, applies in notes.items() if applies)
    return Finding(title, detail, table=_table(study, ordered))


def _scenarios(study: Study, plan: Plan, names: Sequence[str]) -> Parts:
    what_if = WhatIf(study.stage(), plan)
    chosen = [scenario for scenario in study.scenarios if scenario.name in names]
    outcomes, lapsed = [], []
    for scenario in (Scenario("The plan", "recommended", plan.spec), *chosen):
        try:
            outcomes.append(what_if.outcome(scenario))
        except InputError as error:
            lapsed.append(f"“{scenario.name}” no longer fits this study. {error}")
    chart = figures.scenario_gains(study, outcomes)
    title, subtitle = theme.titles(chart)
    rows = tables.scenario_outcomes(study, outcomes)
    brief = _table(study, rows.drop(columns=["Expected, low", "Expected, high"]))
    yield Finding(title, " ".join(lapsed) or subtitle, figures=(chart,), table=brief)
    note = "Lows and highs bound 90% intervals. Gains are against the current shelves."
    yield _table(study, rows, "Scenarios", note)


def _decisions(study: Study, plan: Plan, note: str) -> Parts:
    history, rows = study.history, decision_table(study, plan)
    kinds = {name: kind for name, kind in _DECISION_KINDS.items() if name in rows}
    sheet = ReportTable(rows, kinds, history.currency, "Decisions", note)
    top = rows.head(_ON_A_SLIDE).drop(columns=["Why", "Where"], errors="ignore")
    if (rows["Status"] == STATUSES["open"]).all():
        top = top.drop(columns="Status")
    title, detail = decision_words.standing(plan)
    if len(top) < len(rows):
        detail += f" The best {len(top)} of {len(rows):,} are listed."
    if plan.verdict != "unsupported":
        other = "Profit" if plan.reward == "revenue" else "Revenue"
        shown = pd.DataFrame(decision_words.figures(history, d) for d in plan.decisions[: len(top)])
        top = top.select_dtypes(exclude="number").join(
            shown[["Worth", "90% interval", other, "Units"]]
        )
        kinds = kinds | {"90% interval": "money"}
        detail += (
            f" Worth is extra {plan.reward} a {history.period_length}; "
            f"profit is {words.margin_basis(history, plan.spec)}."
        )
    yield Finding(title, detail.strip(), table=replace(sheet, rows=top, kinds=kinds))
    if plan.verdict != "unsupported" and len(rows) > 1:
        yield _with_parts(study, plan, figures.gain_by_decisions(study, plan))
    yield Finding("Every decision in full", points=_in_full(study, plan))
    if refused := [c for c in plan.spec.choices if c.status != "accepted"]:
        points = (
            Point(c.status.capitalize(), decision_words.refusal(history, c) + ".") for c in refused
        )
        yield Finding(
            f"The plan respects {formats.count(len(refused), 'choice')} made in review",
            points=tuple(points),
        )
    yield sheet


def _for_profit(study: Study, plan: Plan) -> Finding:
    """The finding that lists ideas which raise profit, beside a plan that aims at revenue."""
    ideas = enumerate(decision_words.profit_ideas(study, plan), start=1)
    points = (Point(f"{number}.", f"{idea}. {worth}".strip()) for number, (idea, worth) in ideas)
    return Finding(*decision_words.PROFIT_IDEAS, points=tuple(points))


def _with_parts(study: Study, plan: Plan, chart: go.Figure) -> Finding:
    """A chart of the gain, beside how much is from range and how sure the part from price is."""
    finding = Finding.charted(chart)
    detail = f"{finding.detail} {words.price_doubt(plan)}".strip()
    untold = go.Figure(chart).update_layout(title_subtitle_text="")
    return replace(finding, detail=detail, stats=words.gain_parts(study, plan), figures=(untold,))


def _in_full(study: Study, plan: Plan) -> tuple[Point, ...]:
    points = []
    for number, decision in enumerate(plan.decisions, start=1):
        told = [decision_words.sentence(study.history, plan, decision) + "."]
        if plan.verdict != "unsupported":
            told += [
                decision_words.worth(study.history, plan, decision),
                decision_words.reason(study, plan, decision),
            ]
        status = "" if decision.status == "open" else f" {STATUSES[decision.status]}"
        points.append(Point(f"{number}.{status}", " ".join(told)))
    return tuple(points)
