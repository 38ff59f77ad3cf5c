from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pytest

from hicoab_core.errors import InputError
from hicoab_core.features.availability import infer_offers
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.encoding.actions import ActionEncoder
from hicoab_core.planning.clauses import clauses
from hicoab_core.planning.rules import CategoryLimit, Rules
from hicoab_core.replay.paper.shelf_calendar import ShelfCalendar
from hicoab_core.replay.paper.shelf_space import ShelfSpace
from hicoab_core.sales.history import Offers

ENCODINGS = ["slots", "pooled", "products", "aggregates"]
LAST = 29


def space_for(encoding, rules, products=4, slots=2, confined=False):
    spec = ShopSpec("promoted", 1, "chain", 1, products, slots, periods=LAST + 1)
    shop = open_shop(spec, writes_zeros=True, rotation=1, turnover=0.5, flags_promotions=True)
    history, offers = shop.history, shop.offers
    encoder, run = ActionEncoder.learn(history, offers, ActionSpec(encoding), offers.period)
    calendar = ShelfCalendar(history, offers, rules(history), encoder, run)
    limits = calendar.limits(LAST, calendar.shops[LAST - 1].current.offered)
    seen = (run.min(axis=0), run.max(axis=0)) if confined else (-np.inf, np.inf)
    space = ShelfSpace(encoder, encoder.description.catalogue(history), limits, seen)
    return history, encoder, limits, space


def encoding_of(history, encoder, lines):
    """Encode (product, price, levers) lines as history is encoded, seated in the order given."""
    seats = [line[0] if line else -1 for line in lines]
    item, price, levers = map(np.array, zip(*sorted(filter(None, lines)), strict=True))
    zeros = np.zeros(len(item), dtype=int)
    seated = replace(encoder, seating=np.array([[seats]]))
    return seated.encode(history, Offers(zeros, zeros, item, price, price, levers, zeros, zeros))[0]


def every_shelf(history, encoder, limits):
    """Each shelf of one or two lines, and its action."""
    lines = [
        [(j, limits.price[0, j, o], tuple(limits.levers[0, j, o])) for o in np.flatnonzero(valid)]
        for j, valid in enumerate(limits.valid[0])
    ]
    arrange = permutations if encoder.spec.encoding == "slots" else combinations
    shelves = [shelf for pair in arrange([*lines, [None]], 2) for shelf in product(*pair)]
    return shelves, np.array([encoding_of(history, encoder, shelf) for shelf in shelves])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_searches_return_real_shelves_and_match_brute_force_where_they_are_exact(encoding):
    history, encoder, limits, space = space_for(encoding, lambda _: Rules(price_step=0.25))
    _, actions = every_shelf(history, encoder, limits)
    assert len(actions) > 20
    for target in np.random.default_rng(0).normal(size=(10, actions.shape[1])):
        best, nearest = space.best(target), space.nearest(target)
        for found in best, nearest:
            assert np.abs(actions - found).max(axis=1).min() < 1e-9
        if encoding != "aggregates":
            assert best @ target == pytest.approx((actions @ target).max())
        if encoding in ("slots", "products"):
            closest = np.linalg.norm(actions - target, axis=1).min()
            assert np.linalg.norm(nearest - target) == pytest.approx(closest)


@pytest.mark.parametrize("encoding", ["pooled", "aggregates"])
def test_no_change_of_one_line_improves_on_a_local_search(encoding):
    history, encoder, limits, space = space_for(encoding, lambda _: Rules(price_step=0.25))
    shelves, actions = every_shelf(history, encoder, limits)
    for target in np.random.default_rng(0).normal(size=(10, actions.shape[1])):
        closeness = -np.linalg.norm(actions - target, axis=1)
        for search, scores in (space.best, actions @ target), (space.nearest, closeness):
            found = np.abs(actions - search(target)).max(axis=1).argmin()
            neighbours = [len(set(shelf) - set(shelves[found])) <= 1 for shelf in shelves]
            assert scores[found] == pytest.approx(scores[neighbours].max())


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_shelf_obeys_the_rules(encoding):
    def rules(history):
        ids, attribute = history.products.index, history.products.columns[0]
        return Rules(
            must_stock=(ids[0],),
            excluded=(ids[1],),
            category_limits=(CategoryLimit(attribute, most=2),),
            price_band=0.1,
            price_endings=("9",),
            max_changes=3,
            promotion_budget=1,
        )

    _, encoder, limits, space = space_for(encoding, rules, products=14, slots=6)
    rng, seen = np.random.default_rng(0), set()
    for search in [space.best, space.nearest] * 5:
        search(rng.normal(size=len(encoder.scale) + 1))
        seen.add(space.choice.tobytes())
        broken = [c.words for c in clauses(limits.shop, limits.rules) if c.broken_by(space.shelves)]
        assert not broken
    assert len(seen) > 5


def test_aggregates_stay_within_what_history_shows():
    history, encoder, _, space = space_for("aggregates", lambda _: Rules(), 14, 6, confined=True)
    run = encoder.encode(history, infer_offers(history))
    for weights in np.random.default_rng(0).normal(size=(10, run.shape[1])):
        best = space.best(weights)
        np.testing.assert_allclose(best, np.clip(best, run.min(axis=0), run.max(axis=0)), atol=1e-9)


def test_rules_that_conflict_are_named():
    with pytest.raises(InputError, match="conflict"):
        space_for("slots", lambda history: Rules(must_stock=tuple(history.products.index[:3])))
