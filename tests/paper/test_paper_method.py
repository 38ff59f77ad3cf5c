"""The paper's method on a shop whose takings really are bilinear, with two planted tastes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.demand.fit import fit_line_method
from hicoab_core.errors import InputError
from hicoab_core.factors.finding import search_history
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.factors.loadings import describe_loadings
from hicoab_core.factors.panels import centred
from hicoab_core.factors.spec import FactorSpec
from hicoab_core.factors.wording import level_names
from hicoab_core.features.availability import infer_offers
from hicoab_core.features.contexts import ContextSpec
from hicoab_core.features.expansions import ExpansionSpec
from hicoab_core.paper.baseline import NoActionBaseline, Style
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.encoding.design import Design, PeriodRewards
from hicoab_core.paper.fit import fit_paper_method
from hicoab_core.progress import CancelledError
from hicoab_core.replay.paper.run import replay_paper
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.recipe import FitSpec, Recipe

FLAVOURS = ["Beef", "Chicken", "Mushroom", "Prawn"]
PLACES = ("East", "North", "South", "West")
RECIPE = Recipe(
    method="paper",
    offer="rows",
    actions=ActionSpec(lift=ExpansionSpec(), range_size=False),
    replay=ReplaySpec(trials=2, initial_periods=20, refit_every=10),
)


def planted(periods=120, shared=True, noise=2.0, seed=0):
    """Beef sells in the North, and Prawn on Sundays."""
    rng, rows = np.random.default_rng(seed), []
    for period in range(periods):
        for place in range(len(PLACES)):
            if place == 0 or not shared:
                shelf = np.sort(rng.choice(16, rng.integers(5, 9), replace=False))
                prices = rng.choice([1.8, 2.0, 2.2], len(shelf))
            takings = 20 + 40 * (shelf % 4 == 0) * (place == 1) + rng.normal(0, noise, len(shelf))
            takings += 30 * (shelf % 4 == 3) * (period % 7 == 6)
            rows += [(period, place, *line) for line in zip(shelf, prices, takings, strict=True)]
    lines = pd.DataFrame(rows, columns=["period", "location", "product", "price", "revenue"])
    ids = tuple(f"P{number}" for number in range(16))
    return SalesHistory(
        lines=lines.assign(units=lines["revenue"] / lines["price"], cost=np.nan),
        levers=pd.DataFrame(index=lines.index),
        start=pd.Timestamp("2024-01-01"),
        period_count=periods,
        period_length="day",
        products=pd.DataFrame({"Flavour": FLAVOURS * 4}, index=list(ids)),
        locations=pd.DataFrame(index=list(PLACES)),
        product_names=ids,
        location_names=PLACES,
    )


def with_takings(history, revenue):
    lines = history.lines.assign(revenue=revenue, units=revenue / history.lines["price"])
    return replace(history, lines=lines)


def fitted(history, **changes):
    return fit_paper_method(
        history, infer_offers(history, "rows"), replace(RECIPE, **changes).fit_inputs("paper")
    )


@pytest.fixture(scope="module")
def shop():
    history = planted()
    return history, infer_offers(history, "rows"), fitted(history)


@pytest.fixture(scope="module")
def fits(shop):
    history, offers, fit = shop
    return {
        "paper": fit,
        "lines": fit_line_method(history, offers, Recipe(offer="rows").fit_inputs()),
    }


def replayed(shop, on_trial=None, **changes):
    recipe = replace(RECIPE, replay=replace(RECIPE.replay, **changes))
    return replay_paper(*shop, recipe.replay_inputs("paper"), on_trial=on_trial)


@pytest.mark.parametrize("shared", [True, False])
def test_a_real_effect_is_learnt_and_supported(shared):
    history = planted(60, shared)
    fit, offers = fitted(history), infer_offers(history, "rows")
    assert fit.assessment.verdict == "supported"
    assert fit.validation.loo_error < 0.1 * fit.validation.baseline_error
    actual = np.bincount(offers.cells()[2], offers.revenue)
    assert np.std(fit.model.expected(history, offers, "revenue") - actual) < 6
    assert fit.penalty == fit.penalty_path.set_index("penalty")["error"].idxmin()


@pytest.mark.parametrize("seed", range(3))
def test_takings_that_ignore_the_shelf_are_unsupported(seed):
    history = planted(60, seed=seed)
    shelves = history.lines.groupby(["period", "location"])["price"]
    totals = np.random.default_rng(seed).normal(200, 20, shelves.ngroups)
    history = with_takings(history, totals[shelves.ngroup()] / shelves.transform("size"))
    assert fitted(history).assessment.verdict == "unsupported"


def test_the_last_periods_sales_never_reach_their_own_forecast():
    history = planted(40)
    late = history.lines["period"] >= 32
    before = fitted(history).validation.forward
    after = fitted(with_takings(history, history.lines["revenue"] * (1 + late))).validation.forward
    np.testing.assert_allclose(after["actual"], 2 * before["actual"])
    pd.testing.assert_frame_equal(before.drop(columns="actual"), after.drop(columns="actual"))


def test_a_left_out_periods_sales_never_reach_its_own_prediction():
    history, by_hand = planted(30), FitSpec(penalty=0.1, exact_loo=True, tol=1e-8)
    doubled = with_takings(history, history.lines["revenue"] * (1 + (history.lines["period"] == 7)))
    before, after = (fitted(h, fit=by_hand) for h in (history, doubled))
    assert before.penalty == 0.1
    own = [fit.validation.loo.query("period == 7")["predicted"] for fit in (before, after)]
    np.testing.assert_allclose(*own, rtol=1e-3)


def test_the_baseline_scales_a_busy_weekday_by_the_size_of_each_location():
    history = planted(28)
    cells = PeriodRewards.of(infer_offers(history, "rows"), "revenue")
    cells = replace(cells, rewards=10.0**cells.location * (1 + (cells.period % 7 == 6)))
    design = Design.learn(history, cells, (ActionSpec(), ContextSpec()), cells.periods)
    forecast = NoActionBaseline(design, cells.periods).predict(np.array([6]), [Style(1e-9)])[0]
    np.testing.assert_allclose(forecast, [2, 20, 200, 2000], rtol=1e-6)


def test_growth_is_not_mistaken_for_the_effect_of_slowly_rising_prices():
    history = planted(120)
    lines = history.lines.assign(price=2 + history.lines["period"] / 120)
    shelves = lines.groupby(["period", "location"])["price"]
    noise = np.random.default_rng(0).normal(1, 0.1, shelves.ngroups)[shelves.ngroup()]
    takings = (100 + lines["period"]) * noise / shelves.transform("size")
    fit = fitted(with_takings(replace(history, lines=lines), takings))
    forward = fit.validation.forward
    assert forward["baseline"].sum() == pytest.approx(forward["actual"].sum(), rel=0.1)
    assert fit.assessment.verdict != "supported"


def test_histories_that_cannot_support_a_fit_are_refused_plainly():
    history = planted(20)
    first = history.lines.query("period == 0")
    frozen = pd.concat([first.assign(period=t, revenue=first["revenue"] + t) for t in range(20)])
    refusals = {
        "at least 10 days": (planted(6), {}),
        "never changed": (replace(history, lines=frozen.reset_index(drop=True)), {}),
        "nothing to explain": (with_takings(history, 0.0), {}),
        "Profit needs costs": (history, {"reward": "profit"}),
    }
    for words, (sales, changes) in refusals.items():
        with pytest.raises(InputError, match=words):
            fitted(sales, **changes)


def test_a_fit_can_be_cancelled(shop):
    def stop(fraction, step):
        if fraction > 0.1:
            raise CancelledError

    with pytest.raises(CancelledError):
        fit_paper_method(*shop[:2], RECIPE.fit_inputs("paper"), stop)


@pytest.mark.parametrize("method", ["paper", "lines"])
def test_planted_factors_are_recovered_and_stable(shop, fits, method):
    factors = describe_loadings(fits[method], FactorSpec(count=3)).varimax

    def leading(table, kinds):
        rows = table[table["kind"].isin(kinds) & (table["term"] == "")]
        return rows.loc[rows["loading"].groupby(rows["factor"]).idxmax(), "label"]

    what = leading(factors.actions, ["attribute", "constant"])
    where = leading(factors.contexts, ["location", "weekday"])
    steady = set(zip(what[factors.stable], where[factors.stable], strict=True))
    assert steady >= {("Beef", "North"), ("Prawn", "Sunday")}


@pytest.mark.slow
def test_factors_of_noise_are_unstable_and_all_of_them_multiply_back(shop):
    history = planted(noise=8.0)
    # Centred actions leave the level of sales as a first factor that stands clear of the noise.
    actions = ActionSpec("products", scaling="standard")
    fit = fitted(history, fit=FitSpec(penalty=1e-3), actions=actions)
    factors = describe_loadings(fit, FactorSpec(count=50))
    assert factors.raw.stable[0]
    assert not factors.raw.stable[-3:].any()
    for found in factors.raw, factors.varimax:
        assert found.shares.sum() == pytest.approx(1)
        np.testing.assert_allclose(found.action_side @ found.context_side.T, fit.theta, atol=1e-6)


def test_a_theta_of_zero_has_no_factors(shop):
    fit = fitted(shop[0], fit=FitSpec(penalty=1e9))
    factors = describe_loadings(fit, FactorSpec())
    assert factors.rank == factors.varimax.count == len(factors.raw.actions) == 0
    assert "predicts zero" in fit.notes[0]


def best_matches(history, offers, fit):
    """The flavour and the level with most appeal in Θ̂, by location and then by weekday."""
    factors = search_history(history, offers, Recipe().factor_inputs())
    matches = []
    for panel in (factors.places, *factors.occasions):
        table = ThetaLayout(fit.model, history, offers).tastes(panel)
        table = centred(table, panel.product_shares, panel.level_shares)
        product, level = np.unravel_index(table.argmax(), table.shape)
        matches.append((FLAVOURS[product % 4], level_names(factors, panel)[level]))
    return matches


@pytest.mark.parametrize("method", ["paper", "lines"])
def test_theta_holds_the_planted_tastes(shop, fits, method):
    assert best_matches(*shop[:2], fits[method]) == [("Beef", "North"), ("Prawn", "Sunday")]


@pytest.mark.slow
def test_slots_are_pooled_for_reading_and_the_first_weekday_is_restored(shop):
    history = shop[0]
    choices = {"actions": ActionSpec("slots"), "contexts": ContextSpec(drop_first=True)}
    fit = fitted(history, fit=FitSpec(penalty=0.3), **choices)
    labels = describe_loadings(fit, FactorSpec()).raw.actions.query("factor == 0")["label"]
    assert list(labels) == [*FLAVOURS, "Price", "Price", "Any shelf"]
    assert best_matches(*shop[:2], fit)[1] == ("Prawn", "Sunday")


@pytest.mark.parametrize("space", ["shelves", "box", "ball", "arms"])
def test_hiccab_regrets_less_than_history_but_is_never_supported(shop, space):
    replay = replayed(shop, space=space)
    assert 0 <= replay.regret < 0.5 * replay.historical_regret
    assert 0 < replay.gain_low <= replay.gain <= replay.gain_high
    real = space in ("shelves", "arms")
    assert (replay.shelves.empty, replay.actions.empty) == (not real, real)
    assert replay.assessment.verdict == ("weak" if real else "unsupported")


def test_replayed_shelves_are_real_and_earn_what_the_model_says(shop):
    history, offers, fit = shop
    replay = replayed(shop, trials=1)
    shelves = replay.shelves.groupby("period")["product"]
    run = history.lines.query("location == 0").groupby("period").size()[replay.periods]
    assert (shelves.size() == shelves.nunique()).all()
    assert (shelves.size() <= run).all()
    assert replay.shelves["price"].between(1.8, 2.2).all()
    everywhere = pd.concat(replay.shelves.assign(location=place) for place in range(len(PLACES)))
    lines = everywhere.sort_values(["period", "location"]).assign(units=1.0, revenue=1.0, cost=1.0)
    chosen = infer_offers(replace(history, lines=lines), "rows")
    earned = fit.model.expected(history, chosen, "revenue").reshape(-1, len(PLACES)).sum(axis=1)
    np.testing.assert_allclose(replay.expected[0], earned)
    ran = fit.model.expected(history, offers, "revenue").reshape(-1, len(PLACES)).sum(axis=1)
    np.testing.assert_allclose(replay.historical, ran[20:])
    by_place = fit.model.expected(history, chosen, "revenue")
    np.testing.assert_allclose(replay.cells[["run", "range", "price"]].sum(axis=1), by_place)
    as_run = lines.merge(
        history.lines, "left", ["period", "location", "product"], suffixes=("", "_run")
    )
    usual = as_run["product"].map(history.lines.groupby("product")["price"].median())
    unpriced = replace(
        chosen,
        price=as_run.sort_values(["period", "location", "product"])["price_run"]
        .fillna(usual)
        .to_numpy(),
    )
    np.testing.assert_allclose(
        replay.cells["run"] + replay.cells["range"],
        fit.model.expected(history, unpriced, "revenue"),
    )


def test_a_seed_reproduces_a_replay_trial_by_trial(shop):
    partial = []
    first, again, other = replayed(shop, partial.append), replayed(shop), replayed(shop, seed=1)
    np.testing.assert_array_equal(first.expected, again.expected)
    assert not np.array_equal(first.expected, other.expected)
    assert [replay.trials for replay in partial] == [1, 2]


def test_exploration_follows_the_schedule_unless_it_is_off(shop):
    replay = replayed(shop, space="arms", trials=1)
    assert list(replay.periods[replay.exploring][:4]) == [22, 27, 31, 36]
    assert not replayed(shop, space="arms", trials=1, explore=False).exploring.any()


def test_a_replay_needs_periods_to_replay(shop):
    with pytest.raises(InputError, match="only 120"):
        replayed(shop, initial_periods=120)
