from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from hicoab_core import Study
from hicoab_core.cli.later import AS_BEFORE, without_flags
from tests.cli.test_commands import record, run
from tests.shop_tests import bakeries
from tests.study import awkward_shop


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_shop_whose_prices_never_moved_designs_a_trial_and_reads_it():
    bakeries.read().save("shop.hicoab")
    design = record("test design shop.hicoab --periods 6 --locations 5 --seed 3 -o schedule.csv")
    assert (design["design"], design["periods"], design["subject"]) == ("locations", 6, "prices")
    assert 0 < design["detectable"] < 0.05 < design["power"] <= 1
    schedule = pd.read_csv("schedule.csv")
    assert schedule["location"][schedule["arm"] == "test"].nunique() == 5
    assert record("test read shop.hicoab")["lift"] is None

    bakeries.sold(schedule).to_csv("later.csv", index=False)
    read = record("test read shop.hicoab later.csv")
    assert (read["outcome"], read["followed"]) == ("worked", 1)
    assert 0 < read["lift_low"] < read["lift"] < read["lift_high"]
    saved = Path("shop.hicoab").read_bytes()
    again = run("test read shop.hicoab later.csv").stdout
    assert "The test worked" in again and "already has" in again
    assert Path("shop.hicoab").read_bytes() == saved
    assert "No test is running" in run("test stop shop.hicoab", 2).stderr


def test_designing_leaves_the_recipe_and_the_plan_alone():
    awkward_shop.fitted().save("shop.hicoab")
    run("test design shop.hicoab --subject plan -o schedule.csv")
    study = Study.open("shop.hicoab")
    assert (study.recipe, study.plan) == (awkward_shop.fitted().recipe, None)
    told = run("test stop shop.hicoab").stdout
    assert Study.open("shop.hicoab").shop_tests == ()
    assert told.startswith("Discarded") and "shop-with-test-1.hicoab" in told
    assert Study.open("shop-with-test-1.hicoab").shop_test.name == study.shop_test.name


def test_corrected_sales_mend_a_tests_lift_only_when_they_are_to_replace_the_old():
    study = bakeries.on_trial()
    study.save("shop.hicoab")
    right = bakeries.sold(study.schedule())
    short = (study.schedule()["arm"] == "test") & (right["date"] == right["date"].iloc[-1])
    right.assign(units=right["units"].mask(short, 1)).to_csv("wrong.csv", index=False)
    right.to_csv("right.csv", index=False)
    wrong = record("test read shop.hicoab wrong.csv")["lift"]
    for _ in range(2):
        kept = record("test read shop.hicoab right.csv")
        assert kept["lift"] == wrong
        assert sum("differ" in w and "(--replace)" in w for w in kept["warnings"]) == 1
    mended = record("test read shop.hicoab right.csv --replace")["lift"]
    assert mended == study.with_test_sales("right.csv").shop_test.readout.lift > wrong + 0.01


def test_fitting_onto_a_study_with_a_test_keeps_a_copy(monkeypatch):
    fits = awkward_shop.fitted().fits
    awkward_shop.fitted().with_test(subject="prices").save("shop.hicoab")
    saved = Path("shop.hicoab").read_bytes()
    Path("sales.csv").write_bytes(awkward_shop.files()[0].content)
    Path("shop-with-test-1.hicoab").write_text("mine")
    monkeypatch.setattr(Study, "fitted", lambda study, progress: replace(study, fits=fits))
    assert "shop-with-test-2.hicoab" in run("fit sales.csv -o shop.hicoab").stderr
    assert Path("shop-with-test-2.hicoab").read_bytes() == saved
    run("fit sales.csv -o shop.hicoab")
    assert len(list(Path().glob("*.hicoab"))) == 3


def test_add_rewrites_the_study_whole_or_not_at_all():
    awkward_shop.fitted().save("shop.hicoab")
    saved = Path("shop.hicoab").read_bytes()
    Path("later.csv").write_bytes(awkward_shop.later_sales().content)
    Path("bad.csv").write_text("nothing,useful\n1,2\n")
    run("add shop.hicoab bad.csv", 2)
    assert "holds no test" in run("test read shop.hicoab later.csv", 2).stderr
    assert Path("shop.hicoab").read_bytes() == saved
    assert record("add shop.hicoab later.csv")["periods"] == 38
    assert Study.open("shop.hicoab").fit is not None


@pytest.mark.parametrize("command", ["add", "test read"])
@pytest.mark.parametrize("lacking", ["date", "price", "product"])
def test_errors_about_later_sales_offer_no_flag_that_the_command_lacks(command, lacking):
    bakeries.on_trial().save("shop.hicoab")
    sales = bakeries.sold(bakeries.on_trial().schedule())
    sales.drop(columns=lacking).to_csv("later.csv", index=False)
    error = run(f"{command} shop.hicoab later.csv", 2).stderr
    assert lacking in error and "--" not in error


def test_a_warning_keeps_its_facts_when_it_loses_its_flag():
    assert without_flags("Two were set aside (--keep fees uses them).") == "Two were set aside."
    told = without_flags("Only EUR is used, unless you choose another currency (--currency).")
    assert told == f"Only EUR is used. {AS_BEFORE}"
