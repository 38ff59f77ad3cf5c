import json

import pandas as pd
import pytest
from click.testing import CliRunner

from hicoab_core.cli import hicoab
from hicoab_core.lab import pricing_simulation


@pytest.fixture
def lab(monkeypatch):
    monkeypatch.setattr(pricing_simulation, "PERIODS", 30)
    return lambda *words: CliRunner().invoke(hicoab, ["lab", *map(str, words)])


def test_with_no_experiment_it_lists_them(lab):
    listed = json.loads(lab("--json").stdout)["experiments"]
    assert listed == ["pricing", "arms", "case-studies", "true-shoppers", "beat-the-paper"]


def test_a_seed_reproduces_the_table_in_json_and_csv(lab, tmp_path):
    printed = json.loads(lab("pricing", "--runs", 1, "--seed", 4, "--json").stdout)
    assert (printed["runs"], printed["table"][0]["Standard error"]) == (1, None)
    for seed in (4, 5):
        lab("pricing", "--runs", 1, "--seed", seed, "-o", tmp_path / f"{seed}.csv")
    same, other = (list(pd.read_csv(tmp_path / f"{seed}.csv")["Regret"]) for seed in (4, 5))
    assert same == pytest.approx([row["Regret"] for row in printed["table"]])
    assert same != pytest.approx(other)


def test_the_web_page_holds_its_own_charts_and_says_that_they_are_simulated(lab, tmp_path):
    assert lab("pricing", "--runs", 2, "-o", tmp_path / "lab.html").exit_code == 0
    page = (tmp_path / "lab.html").read_text(encoding="utf-8")
    assert "Simulated data. Full preset: 2 runs from seed 0." in page
    assert '<div class="chart"' in page
    assert 'src="https://cdn' not in page


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["prices"], "pricing, arms"),
        (["--quick"], "pricing, arms"),
        (["pricing", "--runs", 0], "at least 1"),
        (["pricing", "--seed", -1], "0 or more"),
        (["pricing", "-o", "lab.pdf"], ".html or .csv"),
    ],
)
def test_bad_input_exits_2_with_its_cause(lab, words, cause):
    result = lab(*words)
    assert result.exit_code == 2
    assert cause in result.stderr
