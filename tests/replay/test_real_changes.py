import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from benchmarks.real_changes import bare_ledger, shuffled_edges, steady_shop, true_earnings
from hicoab_core.cli.replay import command
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.present.reports.sections.replay import parts
from hicoab_core.present.sentences import real_changes as words
from hicoab_core.progress import silent
from hicoab_core.replay.real_changes import RealChanges, Yardstick, replay_real_changes
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.study import Study

WEEKS, STORES, CHANGED = 30, 6, 20


@cache
def replayed():
    return steady_shop(ShopSpec("nested", 4, "store", stores=8, products=14, slots=9, periods=60))


def ledger_of(history):
    return bare_ledger(Study(Reading.of(history)).with_promotion_terms(funding=0.5))


def flat_shop(*edits):
    """Two products that sell 100 a week at 10 and cost 6. An edit is a query and its new values."""
    grid = [range(WEEKS), range(STORES), range(2)]
    lines = pd.MultiIndex.from_product(grid, names=["period", "location", "product"])
    lines = lines.to_frame(index=False).assign(price=10.0, cost=6.0, units=100.0, feature=0.0)
    for query, values in edits:
        lines.loc[lines.eval(query), list(values)] = list(values.values())
    lines = lines.dropna().reset_index(drop=True).eval("revenue = price * units")
    products, stores = ("A", "B"), tuple(map(str, range(STORES)))
    tables = pd.DataFrame(index=list(products)), pd.DataFrame(index=list(stores))
    calendar = pd.Timestamp("2024-01-01"), WEEKS, "week"
    sales, levers = lines.drop(columns="feature"), lines[["feature"]]
    return Yardstick(ledger_of(SalesHistory(sales, levers, *calendar, *tables, products, stores)))


ONE_LINE = "location == 0 and product == 0 and period"


def test_a_price_rise_is_measured_against_the_stores_that_lacked_it():
    boom = f"period >= {CHANGED}", {"units": 150.0}
    rise = f"{ONE_LINE} >= {CHANGED}", {"price": 12.0, "units": 120.0}
    (change,) = flat_shop(boom, rise).changes().itertuples()
    assert (change.kind, change.period, change.location) == ("Price rises", CHANGED, 0)
    assert change.own == pytest.approx(4 * (120 * 6 - 150 * 4))
    assert change.rivals == pytest.approx(4 * (120 - 150) * 4)


def test_a_promotion_everywhere_is_measured_against_neighbouring_weeks_with_its_funding():
    deal = f"product == 0 and period == {CHANGED}", {"price": 8.0, "units": 300.0, "feature": 1.0}
    changes = flat_shop(deal).changes()
    assert changes["kind"].tolist() == ["Promotions"] * STORES
    assert changes["own"].to_numpy() == pytest.approx(300 * (8 - 6 + 1) - 100 * 4)


@pytest.mark.parametrize(
    ("absent", "kind", "sign"), [("<", "Additions", 1), (">=", "Removals", -1)]
)
def test_a_change_of_range_wins_or_loses_the_products_own_profit(absent, kind, sign):
    (change,) = (
        flat_shop((f"{ONE_LINE} {absent} {CHANGED}", {"units": np.nan})).changes().itertuples()
    )
    assert (change.kind, change.period, change.own) == (kind, CHANGED, sign * 4 * 100 * 4)


def test_a_store_that_is_missing_from_the_file_has_changed_nothing():
    assert flat_shop(("location == 0 and 10 < period < 20", {"units": np.nan})).changes().empty


@pytest.mark.parametrize("lost", [0, 30, 90])
def test_the_share_taken_from_rivals_is_what_they_lost(lost):
    deal = "product == 0 and period % 5 == 2", {"price": 8.0, "units": 200.0, "feature": 1.0}
    rival = "product == 1 and period % 5 == 2", {"units": 100.0 - lost}
    assert flat_shop(deal, rival).taken_from_rivals()[0] == pytest.approx(lost / 100, abs=1e-6)


def test_the_yardstick_finds_what_the_true_shoppers_paid():
    shop, study = replayed()
    found, truth = study.real_changes, true_earnings(shop, study)
    assert found.changes["earned"].corr(truth.changes["earned"]) > 0.85
    assert found.changes["predicted"].corr(truth.changes["earned"]) > 0.75
    measured, true = found.compared(), truth.compared()["earned"]
    assert true.between(measured["low"], measured["high"]).all()
    for side in ("approved", "refused"):
        assert measured.loc[side, "earned"] == pytest.approx(true[side], rel=0.5)


def test_a_score_knows_nothing_of_the_sales_that_measure_it():
    _, study = replayed()
    history, found = study.history, study.real_changes
    # The last quarter's fit ends four weeks before the quarter starts.
    later = history.lines["period"] >= history.period_count - 13 - 4
    factor = np.where(later, np.random.default_rng(0).integers(1, 4, len(later)), 1)
    lines = history.lines.assign(**{c: history.lines[c] * factor for c in ("units", "revenue")})
    other = replace(history, lines=lines)
    ledger = replace(ledger_of(other), terms=study.recipe.promotions)
    again = replay_real_changes(Reading.of(other), ledger, study.recipe.fit_inputs(), silent)
    both = found.changes.merge(again.changes, on=["kind", "period", "product"])
    same_lines = both.query("kind == 'Additions' and period >= 47")
    assert len(same_lines) > 10
    assert same_lines["predicted_x"].to_numpy() == pytest.approx(same_lines["predicted_y"])
    assert same_lines["own_y"].sum() > 1.5 * same_lines["own_x"].sum()


def test_shuffled_scores_show_nothing():
    edges = pd.DataFrame(shuffled_edges(replayed()[1].real_changes, 30))
    assert (edges["low"] > 0).sum() <= 2
    assert abs(edges["earned"].mean()) < 0.6 * edges["earned"].std()


def made_up_changes():
    rng, count = np.random.default_rng(0), 600
    changes = pd.DataFrame({"kind": "Promotions", "size": rng.lognormal(5, 1, count), "rivals": 0})
    return changes.assign(product=rng.integers(30, size=count), stretch=np.arange(count) % 6), rng


def test_scores_that_share_only_size_with_outcomes_have_no_edge_and_true_ones_do():
    changes, rng = made_up_changes()
    rate = rng.normal(0.3, 0.2, len(changes))
    changes["earned"] = changes["size"] * rate
    by_size = RealChanges(changes.assign(predicted=changes["size"] - 150)).compared()
    assert by_size.loc["approved", "low"] > by_size.loc["refused", "high"]
    assert by_size.loc["edge", "low"] < 0 < by_size.loc["edge", "high"]
    assert RealChanges(changes.assign(predicted=rate - 0.3)).compared().loc["edge", "low"] > 0


@pytest.mark.parametrize("shared", ["product", "stretch"])
def test_a_shock_that_many_changes_share_widens_the_interval(shared):
    changes, rng = made_up_changes()
    shock = rng.normal(size=30)[changes[shared]]
    together, apart = (
        RealChanges(changes.assign(predicted=1, earned=earned)).compared().eval("high - low")
        for earned in (shock, rng.permutation(shock))
    )
    assert together["approved"] > 2 * apart["approved"]


def test_too_little_history_or_too_few_changes_is_said_in_a_line():
    _, study = replayed()
    history = study.history.until(40)
    short = replay_real_changes(Reading.of(history), ledger_of(history), None, silent)
    few = replace(study.real_changes, changes=study.real_changes.changes.head(19))
    for found, said in ((short, "too short"), (few, "Too few")):
        (finding,) = parts(replace(study, real_changes=found))
        assert said in finding.title and not finding.stats and finding.table is None


def test_a_shop_that_changed_nothing_has_too_few_changes():
    history = replace(flat_shop().history, period_length="month")
    inputs = replayed()[1].recipe.fit_inputs()
    found = replay_real_changes(Reading.of(history), ledger_of(history), inputs, silent)
    assert found.start == WEEKS - 12 and found.compared() is None


def test_the_result_lasts_until_a_margin_changes_and_reaches_a_report():
    _, study = replayed()
    fewer_trials = replace(study.recipe, replay=replace(study.recipe.replay, trials=3))
    assert study.with_recipe(fewer_trials).real_changes is study.real_changes
    assert study.with_promotion_terms(margin=0.4).real_changes is None
    assert replace(study, real_changes=None).with_results_of(study).real_changes is not None
    (finding,) = parts(study)
    assert "no experiment" in finding.detail
    assert {"Additions", "Price rises"} <= set(finding.table.rows["Change"])


def test_the_command_stores_the_result_and_runs_no_other_replay(tmp_path):
    _, study = replayed()
    replace(study, real_changes=None).save(path := tmp_path / "shop.hicoab")
    printed = json.loads(CliRunner().invoke(command, [str(path), "--real", "--json"]).stdout)
    saved = Study.open(path)
    assert saved.replay is None
    assert printed["real_changes"] == saved.real_changes.compared().to_dict("index")
    assert words.answer(saved, saved.real_changes) == words.answer(study, study.real_changes)
    refused = CliRunner().invoke(command, [str(path), "--real", "--seed", "1"])
    assert "Leave out" in str(refused.exception)
