import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pptx import Presentation

from hicoab_core import InputError, Recipe, Study
from hicoab_core.cli import hicoab
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.planning.rules import PlanSpec, Rules
from hicoab_core.present.reports.outputs import OUTPUTS
from hicoab_core.present.reports.story import Brief
from hicoab_core.present.sentences.decisions import sentence
from hicoab_core.sales.account import Reading
from tests.planning.planned_shop import practical_study, simulated_shop


def without_costs(**settings):
    study = practical_study()
    history = replace(study.history, lines=study.history.lines.assign(cost=np.nan))
    model = replace(study.fit.model, cost=study.fit.model.cost * np.nan)
    recipe = replace(study.recipe, plan=PlanSpec(**settings))
    return Study(Reading.of(history), recipe, {"lines": replace(study.fit, model=model)})


def test_the_decisions_add_up_to_the_gain_and_truly_pay():
    plan, shop = practical_study().plan, simulated_shop()
    worths = [decision.worth for decision in plan.decisions]
    assert len(worths) == 5 and worths == sorted(worths, reverse=True)
    assert sum(worths) == pytest.approx(plan.gain.reward - plan.gain.current_reward)
    assert all(d.low <= d.worth <= d.high and d.profit >= 0 for d in plan.decisions)
    for reward in ("revenue", "profit"):
        now, then = (
            shop.expected(s, plan.period, reward).sum() for s in (plan.current, plan.planned)
        )
        assert then > now


@pytest.mark.slow
def test_choices_update_the_plan_and_survive_saving_and_planning_again():
    study = practical_study()
    first, second, *rest = (decision.action for decision in study.plan.decisions)
    accepted = study.reviewed([PlanChoice(second)])
    assert accepted.plan.gain == study.plan.gain
    assert [d.action for d in accepted.plan.decisions if d.status == "accepted"] == [second]

    reviewed = accepted.reviewed([PlanChoice(second), PlanChoice(first, "rejected")])
    listed = [decision.action for decision in reviewed.plan.decisions]
    assert len(listed) == 5 and first not in listed and {second, *rest} <= set(listed)
    assert reviewed.plan.gain.gain < study.plan.gain.gain
    assert Recipe.from_toml(reviewed.recipe.to_toml()) == reviewed.recipe
    again = replace(Study.open(reviewed.to_bytes()), plan=None).planned().plan
    assert [d.action for d in again.decisions if d.status == "accepted"] == [second]
    assert not any(first.overlaps(decision.action) for decision in again.decisions)

    brief = Brief(sections=("changes",))
    slides = list(Presentation(io.BytesIO(OUTPUTS[".pptx"].report(reviewed, brief))).slides)
    tables = (shape.table for slide in slides for shape in slide.shapes if shape.has_table)
    leads = " ".join(row.cells[0].text for table in tables for row in table.rows)
    decision = reviewed.plan.decisions[listed.index(second)]
    assert f"{sentence(study.history, reviewed.plan, decision)} (accepted)" in leads


def test_a_typed_margin_stands_in_for_costs():
    plan = without_costs(practical=True, decisions=2).planned().plan
    assert "assumes a margin of 30%" in plan.notes[0] and plan.effects.profit > 0
    with pytest.raises(InputError, match="typical margin"):
        without_costs(aim="profit").planned()
    settings = {"practical": True, "decisions": 2, "margin": 0.4, "aim": "profit"}
    plan = without_costs(**settings, rules=Rules(margin_floor=0.1)).planned().plan
    assert plan.reward == "profit" and plan.effects.profit == plan.gain.gain > 0


def test_a_plan_with_no_margin_says_where_it_breaks_even():
    study = without_costs(rules=Rules(max_changes=0)).planned()
    plan, margin = study.plan, study.plan.effects.break_even
    assert plan.effects.profit is None
    told = without_costs(rules=plan.spec.rules, margin=margin).planned().plan
    assert np.array_equal(told.planned.price, plan.planned.price)
    assert told.effects.profit == pytest.approx(0, abs=1e-6)


def test_the_commands_plan_and_export_the_same_prices(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(hicoab, [str(argument) for argument in arguments])

    study, saved, table = practical_study(), tmp_path / "shop.hicoab", tmp_path / "plan.csv"
    replace(study, recipe=replace(study.recipe, plan=PlanSpec()), plan=None).save(saved)
    catalogue, written = tmp_path / "export.csv", tmp_path / "import.csv"
    listed = {"SKU": study.history.products.index, "Regular price": study.plan.current.price[0]}
    pd.DataFrame(listed).to_csv(catalogue, index=False)
    export = "export", saved, "--catalogue", catalogue, "--location", "S1", "-o", written
    assert run(*export).exit_code == 2 and not written.exists()

    flags = "--practical", "--decisions", 8, "--aim", "profit", "--save", "--json"
    found = json.loads(run("plan", saved, *flags, "-o", table).stdout)
    assert found["decisions"] == len(found["decision_list"]) == 8
    assert found["profit_change"] == found["gain"] and found["tested"] is False
    assert found["range_gain"] + found["price_gain"] == pytest.approx(found["gain"])
    assert run(*export).exit_code == 0
    shelf = pd.read_csv(table).query("location == 'S1'").set_index("product")["price"]
    prices = pd.read_csv(written, index_col="SKU")["Regular price"]
    assert prices[shelf.index].tolist() == shelf.tolist()
    assert written.read_bytes() != catalogue.read_bytes()
