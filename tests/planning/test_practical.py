import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hicoab_core.errors import InputError
from hicoab_core.planning.decisions import Action, PlanChoice
from hicoab_core.planning.practical.conventions import usual_endings
from hicoab_core.planning.practical.moves import Move, after, carried_out
from hicoab_core.planning.practical.search import best_moves, settled
from hicoab_core.planning.rules import CategoryLimit, PlanSpec, Rules
from tests.planning.grocer import (
    FAMILY,
    LARGE,
    PRODUCTS,
    REGIONAL,
    SMALL,
    STORES,
    grocer,
    scope_and_markets,
)

PRACTICAL = PlanSpec(practical=True)
DRINKS = (PRODUCTS["Category"] == "Drinks").to_numpy()
SOUTH = (STORES["State"] == "South").to_numpy()


def planned(seed, spec):
    scope, markets = scope_and_markets(seed, spec)
    moves = best_moves(scope, markets)
    return scope, markets, moves, after(scope.today, moves)


def test_a_shops_conventions_are_read_from_its_history():
    conventions = grocer(0)[2]
    assert np.array_equal(conventions.zone == conventions.zone[-1], SOUTH)
    assert (
        np.flatnonzero(np.bincount(conventions.family)[conventions.family] > 1).tolist() == FAMILY
    )
    assert conventions.sizes.tolist() == [[SMALL, LARGE], [LARGE, SMALL]]
    assert np.array_equal(conventions.reach[:, REGIONAL], ~SOUTH)


@pytest.mark.parametrize(
    ("coins", "endings"),
    [
        ([199, 249, 399, 549] * 9 + [317], {2: ("49", "99"), 3: ("49", "99")}),
        ([150, 200, 225] * 9, {2: ("00", "25", "50"), 3: ("00", "25", "50")}),
        ([4500, 14900, 24900, 39900], {2: ("00",), 3: ("900",)}),
    ],
)
def test_endings_are_those_the_shop_uses(coins, endings):
    assert usual_endings(np.array(coins)) == endings


@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    spec=st.builds(
        PlanSpec,
        practical=st.just(True),
        aim=st.sampled_from([None, "profit"]),
        decisions=st.integers(1, 8),
        largest_move=st.sampled_from([0.1, 0.06]),
        group_by=st.sampled_from([None, (), ("State",)]),
    ),
)
def test_every_practical_rule_holds_for_the_plan_and_for_each_decision_alone(seed, spec):
    scope, (aim, profit), moves, whole = planned(seed, spec)
    history, _, _, promoted = grocer(seed % 3)
    now = scope.shop.current
    assert 1 <= len(moves) <= spec.decisions
    assert np.array_equal(
        carried_out(history, now, (m.action(history) for m in moves)).price, whole.price
    )
    for shelves in (whole, *(after(scope.today, [move]) for move in moves)):
        assert aim.expected(shelves).sum() > aim.expected(now).sum()
        assert profit.expected(shelves).sum() >= profit.expected(now).sum()
        kept = shelves.offered & now.offered
        assert np.abs(shelves.price / now.price - 1)[kept].max() <= spec.largest_move + 1e-9
        fresh = shelves.offered & (~now.offered | (shelves.price != now.price))
        assert (np.round(100 * shelves.price[fresh]) % 10 == 9).all()
        assert kept[promoted].all() and not fresh[promoted].any()
        assert np.array_equal(shelves.levers, now.levers)
        for category in (DRINKS, ~DRINKS):
            assert (shelves.offered[:, category].sum(1) <= now.offered[:, category].sum(1)).all()
        assert not shelves.offered[SOUTH, REGIONAL].any()
        regular = shelves.offered & ~promoted
        sizes = shelves.price[regular[:, [SMALL, LARGE]].all(axis=1)]
        assert (sizes[:, SMALL] < sizes[:, LARGE]).all()
        assert not np.diff(shelves.price[regular[:, FAMILY].all(axis=1)][:, FAMILY]).any()
    for move in moves:
        source, _, value = move.group.partition(": ")
        assert spec.group_by is None or source in ("", *spec.group_by)
        assert source not in STORES or (STORES[source][move.where] == value).all()
        assert not (move.reprices and source in ("Format", "each location"))


ids = st.lists(st.sampled_from(list(PRODUCTS.index)), max_size=1).map(tuple)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    rules=st.builds(
        Rules,
        slots=st.none() | st.integers(6, 8),
        must_stock=ids,
        excluded=ids,
        max_changes=st.none() | st.integers(0, 3),
        category_limits=st.sampled_from([(), (CategoryLimit("Category", "Drinks", 2, 4),)]),
        price_endings=st.sampled_from([(), ("5",)]),
        margin_floor=st.sampled_from([None, 0.27]),
    ),
)
def test_the_users_own_rules_hold_too(seed, rules):
    try:
        scope, (market, _), _, shelves = planned(
            seed, replace(PRACTICAL, rules=rules, decisions=12)
        )
    except InputError as error:
        assert "Loosen" in str(error)
        return
    now, offered, index = scope.shop.current, shelves.offered, PRODUCTS.index
    assert (shelves.sizes <= (rules.slots or now.sizes)).all()
    assert offered[:, index.isin(rules.must_stock)].all()
    assert not offered[:, index.isin(rules.excluded)].any()
    swaps = np.maximum((offered & ~now.offered).sum(axis=1), (~offered & now.offered).sum(axis=1))
    assert rules.max_changes is None or swaps.max() <= rules.max_changes
    assert not rules.category_limits or set(offered[:, DRINKS].sum(axis=1)) <= {2, 3, 4}
    repriced = shelves.price[offered & now.offered & (shelves.price != now.price)]
    assert (np.round(100 * repriced) % 10 == (5 if rules.price_endings else 9)).all()
    margins = (1 - market.cost / shelves.price)[offered & ~grocer(seed % 3)[3]]
    assert margins.min() >= (rules.margin_floor or -np.inf) - 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_two_decisions_earn_what_the_best_pair_does(seed):
    spec = replace(PRACTICAL, decisions=2, group_by=(), spend_profit=True, largest_move=0.0)
    scope, (market, _), _, shelves = planned(seed, spec)
    now, price = scope.today, scope.today.price
    swaps = [
        (out, into)
        for out, into in itertools.permutations(range(10), 2)
        if DRINKS[out] == DRINKS[into]
        and 0.5 <= PRODUCTS["price"].iloc[out] / PRODUCTS["price"].iloc[into] <= 2
        and (scope.can_drop[:, out] & scope.can_add[:, into]).any()
    ]

    def own(shelves, move):
        return (market.line_units(shelves) * price)[move.lines].sum()

    def earned(pair):
        free, moves = np.ones(price.shape, bool), []
        for out, into in pair:
            where = (scope.can_drop & free)[:, out] & (scope.can_add & free)[:, into]
            free[where, out] = free[where, into] = False
            moves.append(Move("swap", (out,), (into,), price[:, into], where))
        sound = all(own(after(now, [move]), move) > own(now, move) for move in moves)
        return market.expected(after(now, moves)).sum() * sound

    best, start = max(map(earned, itertools.permutations(swaps, 2))), market.expected(now).sum()
    assert market.expected(shelves).sum() - start >= 0.98 * (best - start)


@pytest.mark.parametrize("seed", range(3))
def test_a_choice_holds_in_later_plans(seed):
    history, spec = grocer(seed)[0], replace(PRACTICAL, decisions=4)
    scope, _, moves, _ = planned(seed, spec)
    first = moves[0].action(history)

    def under(status, demand=seed):
        _, _, later, shelves = planned(demand, replace(spec, choices=(PlanChoice(first, status),)))
        assert len(later) == 4
        return [move.action(history) for move in later], shelves

    assert not any(first.overlaps(action) for action in under("rejected")[0])
    assert first.overlaps(under("accepted", demand=seed + 3)[0][0])
    locked, lines = under("locked")[1], moves[0].lines
    assert np.array_equal(locked.offered[lines], scope.today.offered[lines])
    assert np.array_equal(locked.price[lines], scope.today.price[lines])


@pytest.mark.parametrize(
    "bad", [{"margin": 30}, {"margin": 0}, {"decisions": 0}, {"category_margins": {"Drinks": 1.0}}]
)
def test_senseless_settings_are_refused(bad):
    with pytest.raises(InputError):
        PlanSpec(**bad)


def test_an_accepted_decision_lapses_once_it_is_in_place():
    scope, _ = scope_and_markets(0, PRACTICAL)
    history, free = grocer(0)[0], scope.today.offered & ~scope.untouchable
    location, product = np.argwhere(free)[0]
    ids = (history.products.index[product],), "", (history.locations.index[location],)

    def listed(price):
        choice = PlanChoice(Action("raise", *ids, (price,)))
        return len(settled(replace(scope, spec=replace(PRACTICAL, choices=(choice,)))))

    today = scope.today.price[location, product]
    assert (listed(today + 0.1), listed(today)) == (1, 0)
