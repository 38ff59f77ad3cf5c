"""A practical plan's decisions: the best of them first, then each with its reason."""

from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from hicoab_core.planning.results import Plan
from hicoab_core.present import formats
from hicoab_core.present.figures import plan as figures
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import decisions as words
from hicoab_core.present.sentences.plan import gain_parts, margin_basis, price_doubt
from hicoab_core.present.tables.decisions import STATUSES, decision_table
from hicoab_core.study.study import Study

_ON_A_SLIDE = 8
_KINDS: dict[str, NumberKind] = {
    "Units": "change",
    **dict.fromkeys(("Worth", "Worth, low", "Worth, high", "Revenue", "Profit"), "money"),
}


def parts(study: Study, plan: Plan, note: str) -> Parts:
    history, rows = study.history, decision_table(study, plan)
    kinds = {name: kind for name, kind in _KINDS.items() if name in rows}
    sheet = ReportTable(rows, kinds, history.currency, "Decisions", note)
    top = rows.head(_ON_A_SLIDE).drop(columns=["Why", "Where"], errors="ignore")
    if (rows["Status"] == STATUSES["open"]).all():
        top = top.drop(columns="Status")
    title, detail = words.standing(plan)
    if len(top) < len(rows):
        detail += f" The best {len(top)} of {len(rows):,} are listed."
    if plan.verdict != "unsupported":
        other = "Profit" if plan.reward == "revenue" else "Revenue"
        shown = pd.DataFrame(words.figures(history, d) for d in plan.decisions[: len(top)])
        top = top.select_dtypes(exclude="number").join(
            shown[["Worth", "90% interval", other, "Units"]]
        )
        kinds = kinds | {"90% interval": "money"}
        detail += (
            f" Worth is extra {plan.reward} a {history.period_length}; "
            f"profit is {margin_basis(history, plan.spec)}."
        )
    yield Finding(title, detail.strip(), table=replace(sheet, rows=top, kinds=kinds))
    if plan.verdict != "unsupported" and len(rows) > 1:
        yield with_parts(study, plan, figures.gain_by_decisions(study, plan))
    yield Finding("Every decision in full", points=_in_full(study, plan))
    if refused := [c for c in plan.spec.choices if c.status != "accepted"]:
        points = (Point(c.status.capitalize(), words.refusal(history, c) + ".") for c in refused)
        yield Finding(
            f"The plan respects {formats.count(len(refused), 'choice')} made in review",
            points=tuple(points),
        )
    yield sheet


def for_profit(study: Study, plan: Plan) -> Finding:
    """The finding that lists ideas which raise profit, beside a plan that aims at revenue."""
    ideas = enumerate(words.profit_ideas(study, plan), start=1)
    points = (Point(f"{number}.", f"{idea}. {worth}".strip()) for number, (idea, worth) in ideas)
    return Finding(*words.PROFIT_IDEAS, points=tuple(points))


def with_parts(study: Study, plan: Plan, chart: go.Figure) -> Finding:
    """A chart of the gain, beside how much is from range and how sure the part from price is."""
    finding = Finding.charted(chart)
    detail = f"{finding.detail} {price_doubt(plan)}".strip()
    untold = go.Figure(chart).update_layout(title_subtitle_text="")
    return replace(finding, detail=detail, stats=gain_parts(study, plan), figures=(untold,))


def _in_full(study: Study, plan: Plan) -> tuple[Point, ...]:
    points = []
    for number, decision in enumerate(plan.decisions, start=1):
        told = [words.sentence(study.history, plan, decision) + "."]
        if plan.verdict != "unsupported":
            told += [
                words.worth(study.history, plan, decision),
                words.reason(study, plan, decision),
            ]
        status = "" if decision.status == "open" else f" {STATUSES[decision.status]}"
        points.append(Point(f"{number}.{status}", " ".join(told)))
    return tuple(points)
