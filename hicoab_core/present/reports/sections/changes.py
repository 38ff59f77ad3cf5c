"""What to do in detail: the plan, the rules that hold it back, and the scenarios beside it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hicoab_core.planning.results import Plan
from hicoab_core.present import text, theme
from hicoab_core.present.figures import plan as figures
from hicoab_core.present.reports.findings import Finding, NumberKind, Parts, Point, ReportTable
from hicoab_core.present.sentences import aims
from hicoab_core.present.sentences import decisions as decision_words
from hicoab_core.present.sentences import plan as words
from hicoab_core.present.sentences.verdict import MEANINGS
from hicoab_core.present.tables import plan as tables
from hicoab_core.review.aims import with_own
from hicoab_core.study.study import Study

_ON_A_SLIDE, _FIRST_DECISIONS = 8, 5
_KINDS: dict[str, NumberKind] = {"money": "money", "percent": "gain", "%,d": "count"}


def decisions(study: Study) -> Parts:
    """Yield a practical plan beside the other aims, and each decision with its reason."""
    plan, history = study.plan, study.history
    if plan is None or not plan.decisions:
        return
    yield _table(study, tables.decision_table(study, plan), "Decisions", _note(study, plan))
    if plan.verdict == "unsupported":
        return
    plans = with_own(study.aim_curve.plans(), plan)
    told = words.headline(study, plan), words.scope(study, plan), words.key_figures(study, plan)
    beside = [Point.of_verdict(plan.verdict)]
    if others := [f"{aims.name(each)}: {aims.effect(each)}." for each in plans if each is not plan]:
        beside.append(Point("With another aim", " ".join(others)))
    chart = figures.change_worths(study, plan, limit=_FIRST_DECISIONS)
    yield Finding(*told, (chart,), points=tuple(beside))
    points = []
    for number, decision in enumerate(plan.decisions, start=1):
        status = "" if decision.status == "open" else f" ({decision.status})"
        step = f"{number}. {decision_words.sentence(history, plan, decision)}{status}"
        why = decision_words.reason(study, plan, decision)
        points.append(Point(step, f"{decision_words.worth(study, plan, decision)} {why}"))
    points += [Point(f"Left out: {idea}", why) for idea, why in aims.left_out(study, plan, plans)]
    refused = (choice for choice in plan.spec.choices if choice.status != "accepted")
    points += [Point(c.status.capitalize(), decision_words.refusal(history, c)) for c in refused]
    points += _notes(plan)
    first = _FIRST_DECISIONS if len(points) >= 2 * _FIRST_DECISIONS else len(points)
    yield Finding(*decision_words.standing(plan), points=tuple(points[:first]))
    if points[first:]:
        yield Finding("The rest of the plan", points=tuple(points[first:]))


def shelves(study: Study, scenarios: Sequence[str], aside: bool) -> Parts:
    """Yield any plan's changes, notes and rules, and scenarios. One set `aside` gets no slides."""
    plan = study.plan
    if plan is None:
        return
    note, quotable = _note(study, plan), plan.verdict != "unsupported" and not aside
    yield _table(study, tables.shelf_lines(study, plan.planned), "Plan", note)
    if not plan.changes.empty:
        if quotable and not plan.spec.practical:
            yield _free_changes(study, plan)
        yield _table(study, tables.line_changes(study, plan), "Changes", note)
    rules = _table(study, tables.rule_effects(plan), "Rules", note)
    notes = () if plan.spec.practical else _notes(plan)
    if quotable:
        yield Finding(words.binding_rules(plan), words.BINDING, table=rules, points=notes)
    else:
        yield Finding(words.headline(study, plan), "The workbook lists any changes.")
    yield rules
    if scenarios:
        yield from _scenarios(study, plan, scenarios)


def _notes(plan: Plan) -> tuple[Point, ...]:
    return tuple(Point("Before acting", text.without_flags(each)) for each in plan.notes)


def _note(study: Study, plan: Plan) -> str:
    return f"{words.scope(study, plan)} Verdict: {plan.verdict}. {MEANINGS[plan.verdict]}"


def _table(study: Study, rows: pd.DataFrame, name: str = "", note: str = "") -> ReportTable:
    """A table of a plan, with the kind of number in each column filled in."""
    forms = tables.number_formats(study, rows)
    kinds = {column: _KINDS.get(form, "price") for column, form in forms.items()}
    return ReportTable(rows, kinds, study.history.currency, name, note, tables.price_format(study))


def _free_changes(study: Study, plan: Plan) -> Finding:
    """Where a free plan's gain comes from: its best changes and locations."""
    several = np.count_nonzero(plan.current.sizes) > 1
    places = (figures.location_gains(study, plan, _ON_A_SLIDE),) if several else ()
    title = f"With every shelf free to change: {words.headline(study, plan).lower()}"
    charts = figures.change_worths(study, plan, limit=_ON_A_SLIDE), *places
    return Finding(title, words.scope(study, plan), words.gain_parts(study, plan), charts)


def _scenarios(study: Study, plan: Plan, names: Sequence[str]) -> Parts:
    chosen = [scenario for scenario in study.scenarios if scenario.name in names]
    outcomes, lapsed = tables.compared(study.what_if(), plan, chosen)
    chart = figures.scenario_gains(study, outcomes)
    title, subtitle = theme.titles(chart)
    rows = tables.scenario_outcomes(study, outcomes)
    brief = _table(study, rows.drop(columns=["Expected, low", "Expected, high"]))
    yield Finding(title, lapsed or subtitle, figures=(chart,), table=brief)
    note = "Lows and highs bound 90% intervals. Gains are against the current shelves."
    yield _table(study, rows, "Scenarios", note)
