import json
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import sparse

from hicoab_core import InputError, Recipe, Study
from hicoab_core.cli import hicoab
from hicoab_core.present.reports.story import Brief, tell
from hicoab_core.present.sentences.promotions import calendar_headline
from hicoab_core.promotions.calendar import solve
from hicoab_core.promotions.changes import _with_record
from hicoab_core.promotions.clauses import CalendarClause
from hicoab_core.promotions.spec import CalendarChoice, CalendarSpec, PromotionTerms
from tests.promotions import hi_lo_shop as shop

NEXT = range(shop.WEEKS, shop.WEEKS + 13)


@cache
def study():
    return (
        shop.fitted()
        .with_promotion_terms(funding=0.5)
        .with_draft_file(shop.as_file(shop.planned(NEXT)))
    )


@cache
def proposed():
    return study().calendar()


def best(**rules):
    return study().calendar_planner.best(CalendarSpec(**rules))


def true_totals(table):
    cut = table["price"] < shop.REGULAR
    units = shop.BASELINE * np.where(
        table["feature"] > 0, shop.FEATURED, np.where(cut, shop.BARE, 1)
    )
    return units @ (table["price"] - shop.COST + cut * 0.5), units @ table["price"]


@pytest.mark.parametrize(
    ("low", "gain", "verdict"),
    [(0.02, 0.05, "supported"), (-0.01, 0.05, "weak"), (0.12, 0.2, "weak")],
)
def test_only_a_clear_and_believable_gain_is_headlined(low, gain, verdict):
    calendar = replace(proposed(), gain_low=low, gain=gain)
    assert calendar.verdict == verdict
    assert ("would add" in calendar_headline(calendar)) == (verdict == "supported")


def test_the_changes_earn_what_is_claimed():
    calendar = proposed()
    gain = true_totals(calendar.table())[0] / true_totals(shop.planned(NEXT))[0] - 1
    assert gain > 0.01 and calendar.gain_low < gain < calendar.gain_high
    assert calendar.gain == pytest.approx(gain, rel=0.25)
    assert sum(change.worth for change in calendar.changes) == pytest.approx(calendar.worth)
    assert calendar.verdict == "supported"


@pytest.mark.parametrize("rules", [{}, {"slots": {"feature": 2}, "gap": 1, "changes": 9}])
def test_the_calendar_keeps_to_slots_gaps_and_known_depths(rules):
    calendar = best(**rules)
    table = calendar.table()
    assert len(table) == len(shop.planned(NEXT)) and len(calendar.changes) <= rules.get(
        "changes", 20
    )
    assert set(table["price"]) == {3.0, 4.0}
    assert table.groupby(["date", "location"])["feature"].sum().max() == (2 if rules else 1)
    weeks = calendar.planned.rows.groupby("product")["period"].diff()
    assert weeks.min() > rules.get("gap", 2)


def test_the_floor_on_revenue_and_the_plans_margin_floor_hold():
    assert best(revenue_floor=1.0).revenue_change >= 0
    rules = replace(study().recipe.plan.rules, margin_floor=0.45)
    recipe = replace(
        study().recipe,
        plan=replace(study().recipe.plan, rules=rules),
        calendar=CalendarSpec(slots={"feature": 3}),
    )
    assert {change.kind for change in study().with_recipe(recipe).calendar().changes} == {"drop"}


def test_a_product_that_the_plan_excludes_gets_no_new_promotion():
    def newly_promoted(excluded):
        rules = replace(study().recipe.plan.rules, excluded=excluded)
        recipe = replace(
            study().recipe,
            plan=replace(study().recipe.plan, rules=rules),
            calendar=CalendarSpec(slots={"feature": 3}),
        )
        changes = study().with_recipe(recipe).calendar().changes
        return {f"P{add.product}" for change in changes for add in change.adds}

    favourite = min(newly_promoted(()))
    assert newly_promoted((favourite,)) and favourite not in newly_promoted((favourite,))


def test_a_prediction_is_drawn_toward_like_promotions_on_record():
    columns = ["product", "mechanic", "depth", "locations", "profit_change"]
    rows = pd.DataFrame([[0, 1, 0.2, 10, 100.0], [0, 1, 0.4, 10, 100.0]], columns=columns)
    past = pd.DataFrame([[0, 1, 0.22, 5, -50.0]] * 3 + [[1, 1, 0.4, 5, 9.0]], columns=columns)
    assert _with_record(rows, past).tolist() == [0, 100]


def test_assumed_funding_weakens_only_an_answer_that_it_decides():
    assumed = study().with_recipe(replace(study().recipe, promotions=PromotionTerms()))
    calendar = assumed.calendar()
    # It drops bare cuts, which would pay if suppliers funded them in full.
    assert calendar.worth_at(1) < 0 < calendar.worth_at(0.5) and calendar.verdict == "weak"
    assert replace(calendar, worth=100 * calendar.worth).verdict == "supported"


def test_review_accepts_rejects_and_locks():
    first, second, *_, last = (change for change in proposed().changes if change.kind == "drop")
    choices = CalendarChoice(first.idea, "rejected"), CalendarChoice(second.old.key, "locked")
    kept = best(choices=choices).changes
    assert first.idea not in {change.idea for change in kept}
    assert second.old not in {change.old for change in kept}
    accepted = CalendarSpec(choices=(CalendarChoice(last.key),))
    assert [c.key for c in study().calendar_planner.best(accepted, True).changes] == [last.key]
    recipe = Recipe(calendar=CalendarSpec(choices=choices))
    assert Recipe.from_toml(recipe.to_toml()) == recipe


def test_the_solver_matches_a_search_of_every_choice():
    rng = np.random.default_rng(0)
    values, uses = rng.normal(1, 1, 9), rng.integers(-1, 3, (9, 3)).astype(float)
    chosen = solve(
        values, [CalendarClause("", sparse.csr_array(uses), np.full(3, 2.0))], np.ones(9, bool)
    )
    every = np.array(list(product((0, 1), repeat=9)))
    assert values[chosen].sum() == pytest.approx(
        (every @ values)[(every @ uses <= 2).all(axis=1)].max()
    )


@pytest.mark.slow
def test_the_default_draft_is_last_year_and_a_short_one_is_filled_out():
    last_year = shop.planned(range(NEXT.start - 52, NEXT.stop - 52))
    assert (
        shop.fitted().calendar(changes=0).table()["price"].tolist() == last_year["price"].tolist()
    )
    draft = shop.planned(NEXT)
    table = shop.fitted().calendar(shop.as_file(draft[draft["price"] < 4]), changes=0).table()
    assert table["price"].tolist() == draft["price"].tolist()
    with pytest.raises(InputError, match="2024-05-06 or later"):
        shop.fitted().calendar(shop.as_file(last_year))


def test_plans_and_test_schedules_follow_the_saved_calendar():
    saved = Study.open(study().with_calendar(proposed()).to_bytes())
    table = proposed().table().set_index(["date", "location", "product"])
    first = table.loc["2024-05-06"]
    current = saved.stage().shop.current
    assert current.price.ravel().tolist() == first["price"].tolist()
    assert current.price.tolist() != shop.fitted().stage().shop.current.price.tolist()
    schedule = saved.with_test(periods=4, subject="prices").schedule()
    both = schedule.join(table.add_suffix("_saved"), on=list(table.index.names))
    assert both["feature"].tolist() == both["feature_saved"].tolist()
    control = both[both["arm"] == "control"]
    assert control["price"].tolist() == control["price_saved"].tolist()


@pytest.mark.slow
def test_later_sales_show_what_was_promised_beside_what_was_earned():
    run = (
        proposed()
        .table()
        .rename(columns={"location": "store"})
        .assign(regular_price=4.0, unit_cost=shop.COST)
    )
    sales = shop.sold(run[run["date"] < "2024-06-01"], seed=1)
    later = study().with_calendar(proposed()).with_sales(shop.as_file(sales, "later.csv"))
    due = later.saved_calendar.earned(later.promotion_ledger)
    assert due["ran"].all() and due["period"].max() == shop.WEEKS + 3
    assert due["profit_change"].sum() == pytest.approx(
        due["profit_change_promised"].sum(), rel=0.25
    )
    (section,) = tell(later, Brief(sections=("promotions",))).sections
    assert any("ran as planned" in p.text for each in section.findings for p in each.points)


@pytest.mark.slow
def test_the_commands_write_their_tables(tmp_path):
    path, out = tmp_path / "shop.hicoab", tmp_path / "out.csv"
    shop.fitted().save(path)

    def run(*words):
        result = CliRunner().invoke(
            hicoab, [words[0], str(path), *words[1:], "-o", str(out), "--json"]
        )
        return json.loads(result.stdout), pd.read_csv(out)

    record, table = run("promotions", "--funding", "1")
    assert record["funding"] == pytest.approx(table["discount"].sum())
    assert list(table)[:5] == ["date", "product", "promotion", "locations", "depth"]
    record, table = run("calendar", "--periods", "5", "--changes", "3", "--save")
    assert (
        len(record["change_list"]) == 3
        and record["gain_low"] < record["gain"] < record["gain_high"]
    )
    assert list(table) == ["date", "location", "product", "price", "feature"]
    assert table["date"].nunique() == Study.open(path).saved_calendar.lines.periods == 5

    shop.read(shop.sold(shop.planned(range(20)).assign(price=4.0, feature=0))).fitted().save(path)
    record, table = run("promotions")
    assert record["promotions"] == 0 and table.empty and "profit_change" in table
    record, table = run("calendar")
    assert (record["gain"], record["change_list"], record["verdict"]) == (0, [], "unsupported")
