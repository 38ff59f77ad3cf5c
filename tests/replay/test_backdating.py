import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner

from hicoab_core.cli.replay import command
from hicoab_core.errors import InputError
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.planning.scenarios import Edit, NewProduct, Scenario
from hicoab_core.present.gain_sources import months
from hicoab_core.present.reports.sections.replay import parts
from hicoab_core.present.sentences import backdating as words
from hicoab_core.replay.backdating import Backdating
from hicoab_core.study.study import Study
from tests.planning.planned_shop import PERIODS, practical_study, simulated_shop, unsupported_study

START = 30


def backdated(study, *scenarios, start=START):
    name = scenarios[0].name if scenarios else ""
    return study.with_scenarios(scenarios).with_backdating(Backdating(start, name))


@cache
def whole_plan():
    return backdated(practical_study())


def test_a_removal_loses_about_what_the_true_shoppers_would_have_withheld():
    shop, study = simulated_shop(), practical_study()
    today = shop.shelves[-1].offered
    best = int((shop.expected_units(shop.shelves[-1], PERIODS - 1)).sum(axis=0).argmax())
    scenario = Scenario("Without", edits=(Edit(study.history.products.index[best], offered=False),))
    found = backdated(study, scenario).backdated
    gone = today & (np.arange(today.shape[1]) == best)
    truth = sum(
        (shop.expected(replace(run, offered=run.offered & ~gone), t) - shop.expected(run, t)).sum()
        for t, run in enumerate(shop.shelves[START:], START)
    )
    assert found.low < truth < found.high < 0
    assert found.gain == pytest.approx(truth, rel=0.35)
    assert found.cells["price"].abs().max() < 1e-9


def test_it_starts_from_the_takings_on_record():
    study = whole_plan()
    lines = study.history.lines.query("period >= @START")
    totals = study.backdated.cells.sum()
    assert totals["revenue"] == pytest.approx(lines["revenue"].sum())
    assert totals["profit"] == pytest.approx(
        (lines["revenue"] - lines["cost"] * lines["units"]).sum()
    )


def test_in_the_last_period_alone_it_is_near_the_plans_own_gain():
    study = practical_study()
    found = backdated(study, start=PERIODS - 1).backdated
    assert found.gain / found.cells["run"].sum() == pytest.approx(study.plan.gain.gain, rel=0.25)


def test_once_some_decisions_are_accepted_only_they_count():
    first = whole_plan().plan.decisions[0].action
    found = whole_plan().reviewed([PlanChoice(first)]).backdated
    assert found.name == "the accepted decisions"
    assert np.count_nonzero(found.cells[["range", "price"]].abs().sum(axis=1) > 1e-9) > 0
    assert set(found.cells.query("abs(range) + abs(price) > 1e-9")["location"]) <= set(
        whole_plan().history.locations.index.get_indexer(first.locations)
    )
    assert found.gain != whole_plan().backdated.gain


def test_a_new_product_adds_only_to_the_range():
    launch = Scenario("Launch", new_products=(NewProduct("Fresh", 3.0, 1.0),))
    found = backdated(practical_study(), launch).backdated
    assert found.in_force == 1
    assert found.cells["range"].sum() == pytest.approx(found.gain)
    assert np.isfinite(found.cells.to_numpy()).all()


def test_a_scenario_that_changes_nothing_says_so():
    study = backdated(practical_study(), Scenario("Idle"))
    assert words.headline(study, study.backdated).endswith("would have changed nothing")


def test_reports_give_the_same_money_by_month_and_withhold_an_unsupported_gain():
    study = whole_plan()
    finding, *_, sheet = parts(study)
    assert finding.title == words.headline(study, study.backdated)
    assert sheet.rows["Extra revenue"].sum() == pytest.approx(study.backdated.gain, abs=1)
    assert set(sheet.rows["Month"]) == set(months(study.history, np.arange(START, PERIODS)))
    (finding,) = parts(backdated(unsupported_study()))
    assert "cannot show" in finding.title
    assert not finding.figures


@pytest.mark.parametrize(
    ("start", "scenario", "complaint"),
    [
        ("March", "", "a date like"),
        ("", "", "a date like"),
        ("1999-01", "", "run from"),
        ("2199-01", "", "run from"),
        (None, "Gone", "Gone"),
    ],
)
def test_a_bad_start_or_scenario_is_named(start, scenario, complaint):
    study = practical_study()
    with pytest.raises(InputError, match=complaint):
        study.backdated_from(str(study.history.start.date()) if start is None else start, scenario)


def test_the_command_stores_the_question_and_prints_the_answer(tmp_path):
    study, path = whole_plan(), tmp_path / "shop.hicoab"
    practical_study().save(path)
    day = str(study.history.dates(np.array([START]))[0].date())
    record = json.loads(CliRunner().invoke(command, [str(path), "--from", day, "--json"]).stdout)
    assert record["money"] == pytest.approx(study.backdated.gain)
    assert record["range_gain"] + record["price_gain"] == pytest.approx(record["gain"])
    assert Study.open(path).backdating == Backdating(START)
