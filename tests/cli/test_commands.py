import json
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hicoab_core
from hicoab_core import Study
from hicoab_core.cli import console, hicoab
from hicoab_core.lab.samples.folders import sample_files
from tests.study import awkward_shop

TABLES = "--products products.csv --locations stores.csv"


@pytest.fixture(scope="module")
def contents():
    names = ("sales.csv", "products.csv", "stores.csv", "actions.csv")
    sources = (*awkward_shop.files(), awkward_shop.actions())
    return {name: source.content for name, source in zip(names, sources, strict=True)} | {
        "recipe.toml": awkward_shop.RECIPE.encode(),
        "shop.hicoab": awkward_shop.fitted().to_bytes(),
    }


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, contents):
    monkeypatch.chdir(tmp_path)
    for name, content in contents.items():
        Path(name).write_bytes(content)


def run(line, status=0):
    result = CliRunner().invoke(hicoab, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def record(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def test_check_accounts_for_every_row():
    found = record("check sales.csv --set-aside aside.csv")
    sales = pd.read_csv("sales.csv")
    assert (found["rows"], found["periods"], found["locations"]) == (len(sales), 36, 3)
    assert (found["products"], found["first_period"]) == (8, "2024-01-01")
    assert found["revenue"] == pytest.approx((sales["Price"] * sales["Units"]).sum())
    assert found["revenue_set_aside"] == pytest.approx(pd.read_csv("aside.csv")["revenue"].item())
    assert found["last_period"] == sales["Date"].dropna().max()
    assert isinstance(found["warnings"], list)


def test_a_samples_file_is_known_to_be_simulated():
    sample = sample_files("manicure")[0]
    Path(sample.name).write_bytes(sample.content)
    assert record(f"check {sample.name}")["simulated"] is True
    assert record("check sales.csv")["simulated"] is False


def test_flags_override_the_recipe():
    found = record("check sales.csv --recipe recipe.toml --column ignore=Store --period month")
    assert (found["locations"], found["first_period"]) == (1, "2024-01-01")
    assert found["periods"] < 10


def test_fit_reports_and_saves_what_the_library_finds():
    result = run(f"fit sales.csv {TABLES} --recipe recipe.toml --method paper -o new.hicoab --json")
    found, fit = json.loads(result.stdout), awkward_shop.whole().fits["paper"]
    assert (found["rank"], found["verdict"]) == (fit.rank, fit.assessment.verdict)
    scores = [fit.penalty, fit.validation.loo_error, fit.validation.baseline_error]
    assert [found["penalty"], found["loo_error"], found["baseline_error"]] == pytest.approx(scores)
    assert Study.open("new.hicoab").fit.method == "paper"
    assert "%" in result.stderr


def test_predict_writes_a_row_for_each_date_and_location():
    assert run("predict shop.hicoab actions.csv -o out.csv").stdout == ""
    table = pd.read_csv("out.csv")
    assert Path("out.csv").read_bytes().startswith(b"date,location,expected")
    expected = awkward_shop.fitted().predict(awkward_shop.actions())["expected"]
    np.testing.assert_allclose(table["expected"], expected)


def test_predictions_join_to_dates_that_are_not_written_the_standard_way():
    actions = pd.read_csv("actions.csv", dtype=str, keep_default_na=False)
    actions["Date"] = pd.to_datetime(actions["Date"]).dt.strftime("%d %b %Y")
    actions.to_csv("spelt.csv", index=False)
    run("predict shop.hicoab spelt.csv -o out.csv")
    table = pd.read_csv("out.csv")
    assert set(table["date_as_written"]) == set(actions["Date"])
    assert pd.to_datetime(table["date_as_written"]).equals(pd.to_datetime(table["date"]))


def test_a_new_location_is_predicted_with_a_warning():
    actions = pd.read_csv("actions.csv", dtype=str, keep_default_na=False)
    actions.replace({"Store": {actions["Store"][0]: "Brand new"}}).to_csv("new.csv", index=False)
    assert "average size" in run("predict shop.hicoab new.csv -o out.csv").stderr
    table = pd.read_csv("out.csv")
    assert table.loc[table["location"] == "Brand new", "expected"].min() > 0


def test_predict_passes_on_doubts_about_the_actions():
    pd.read_csv("actions.csv").drop(columns="<u>Deal</u>").to_csv("plain.csv", index=False)
    notes = run("predict shop.hicoab plain.csv -o out.csv").stderr
    assert notes.startswith("Warning: ")
    assert "<u>Deal</u>" in notes


def test_plan_obeys_its_flags_and_forgets_them():
    before = Path("shop.hicoab").read_bytes()
    found = record("plan shop.hicoab --slots 4 --price-band 0.1 --max-changes 1 -o plan.csv")
    plan = pd.read_csv("plan.csv")
    assert list(plan.columns[:3]) == ["location", "product", "price"]
    assert plan.groupby("location").size().tolist() == [4, 4, 4]
    assert plan["price"].between(1.72, 2.28).all()
    assert found["gain_low"] < found["gain"] < found["gain_high"]
    assert found["verdict"] in ("supported", "weak", "unsupported")
    assert Path("shop.hicoab").read_bytes() == before


def test_a_plan_is_told_in_words_and_can_be_saved():
    told = " ".join(run("plan shop.hicoab --save -o plan.csv").stdout.split())
    plan = Study.open("shop.hicoab").plan
    assert plan.gain == awkward_shop.whole().plan.gain
    assert f"{plan.gain.gain:.1%} more revenue" in told
    assert f"Verdict: {plan.verdict}" in told
    assert all(check.finding in told for check in plan.assessment.checks)
    assert told.startswith("Simulated sample")
    cells = pd.read_csv("plan.csv")[["location", "product"]].stack()
    assert "'=3+3" in cells.tolist()
    assert not cells.str.startswith("=").any()


def test_replay_stores_its_result():
    found = record("replay shop.hicoab --trials 1 --seed 5")
    study = Study.open("shop.hicoab")
    assert (study.replay.trials, study.recipe.replay.seed) == (1, 5)
    for key in ("gain", "gain_low", "gain_high", "regret", "historical_regret"):
        assert found[key] == getattr(study.replay, key)
    assert found["verdict"] == study.replay.assessment.verdict


def test_report_plans_a_study_that_was_only_fitted():
    result = run("report shop.hicoab --title 'Spring range' --section answer -o report.HTML")
    page = Path("report.HTML").read_text("utf-8")
    assert "<h1>Spring range</h1>" in page
    assert f"{awkward_shop.whole().plan.gain.gain:.1%} more revenue" in page
    assert "<h2>Assumptions" not in page
    assert result.stdout == ""


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("check gone.csv", "gone.csv"),
        ("check .", "directory"),
        ("check sales.csv --column price", "ROLE=NAME"),
        ("check sales.csv --column price=Nowhere", "Nowhere"),
        ("check sales.csv --period year", "year"),
        ("check sales.csv --set-aside sales.csv", "also an input"),
        ("fit sales.csv", "--output"),
        ("fit sales.csv -o sales.csv", "also an input"),
        ("fit sales.csv -o gone/shop.hicoab", "no folder gone"),
        ("fit sales.csv -o sales.csv/shop.hicoab", "no folder sales.csv"),
        ("fit sales.csv -o .", "directory"),
        ("fit sales.csv -o " + "x" * 300, "too long"),
        ("fit sales.csv --recipe sales.csv -o out", "not valid TOML"),
        ("fit sales.csv --reward profit -o out", "needs costs"),
        ("predict sales.csv actions.csv -o out", "not a HiCCAB study"),
        ("predict shop.hicoab stores.csv -o out", "stores.csv"),
        ("predict shop.hicoab actions.csv -o out.xlsx", "ending in .csv"),
        ("plan shop.hicoab -o plan.csv.gz", "ending in .csv"),
        ("plan shop.hicoab --slots 0 -o out", "at least one slot"),
        ("plan shop.hicoab --price-band 20 -o out", "such as 0.2"),
        ("plan shop.hicoab --price-band nan -o out", "such as 0.2"),
        ("plan shop.hicoab --max-changes -1 -o out", "0 or more"),
        ("plan shop.hicoab -o shop.hicoab", "also an input"),
        ("replay shop.hicoab --trials 0", "trials"),
        ("replay shop.hicoab --seed -1", "seed"),
        ("report shop.hicoab -o out.pdf", ".html or .pptx or .xlsx"),
        ("report shop.hicoab --section gossip -o out.html", "gossip"),
        ("report shop.hicoab --scenario Gone -o out.html", "Gone"),
        ("--port 8600 check sales.csv", "--port"),
        ("--port 0", "--port"),
        ("guess", "guess"),
    ],
    ids=lambda value: value[:50],
)
def test_bad_input_exits_2_names_its_cause_and_harms_nothing(line, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = run(line, status=2)
    assert cause in result.stderr
    assert result.stdout == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_port_in_use_is_bad_input():
    with socket.create_server(("127.0.0.1", 0)) as ours:
        assert "Choose another" in run(f"--port {ours.getsockname()[1]}", status=2).stderr


def test_json_has_null_for_what_is_not_a_number(capsys):
    console.emit({"a": np.float32("nan"), "b": [np.inf, np.int64(2)]}, "", as_json=True)
    assert capsys.readouterr().out == '{"a": null, "b": [null, 2]}\n'


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from hicoab_core.cli import hicoab; hicoab(['-h'], standalone_mode=False);"
        "print(sorted({'numpy', 'pandas', 'plotly', 'streamlit'} & set(sys.modules)))"
    )
    root = Path(hicoab_core.__file__).parents[1]
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    assert "predict" in printed
    assert printed.splitlines()[-1] == "[]"
