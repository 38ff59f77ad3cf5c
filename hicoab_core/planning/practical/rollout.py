"""Bringing the changes that a test confirmed to the locations that lack them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Bools
from hicoab_core.features.categories import category_attribute
from hicoab_core.planning.clauses import SLACK
from hicoab_core.planning.decisions import ActionKind
from hicoab_core.planning.practical.moves import Move
from hicoab_core.planning.practical.repairs import range_moves
from hicoab_core.planning.practical.scope import LEAST_MOVE, Scope
from hicoab_core.planning.prices import PricePoints
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.shop import ConfirmedChanges
from hicoab_core.sales.history import Shelves

# A price that has since gone this far the other way is no longer the one that was tested against.
DRIFT = 0.05
_DEFAULTS = PlanSpec()


def lacking(scope: Scope, shelves: Shelves) -> Bools:
    """Return the confirmed changes that `shelves` do not have, shape (locations, products)."""
    tested = scope.shop.confirmed
    if tested is None:
        return scope.held
    price = np.where(shelves.price == scope.today.price, scope.regular, shelves.price)
    # Recorded prices are often averages, so one that is nearly there has been changed.
    near = np.minimum(np.abs(tested.move) / 2, LEAST_MOVE)
    short = np.log(tested.price / price) * np.sign(tested.move) > near
    absent = np.where(shelves.offered, short | tested.drops, tested.adds)
    return absent & scope.shop.trading[:, None]


def due_moves(scope: Scope) -> list[Move]:
    """The moves that today's shelves lack and the user's price rules allow, best sellers first."""
    tested, today, history = scope.shop.confirmed, scope.today, scope.shop.history
    if tested is None:
        return []
    due = lacking(scope, today)
    priced = due & _lawful(scope, tested)
    adds, drops = priced & tested.adds, due & tested.drops
    shop = replace(scope.shop, current=replace(today, price=tested.price))
    moves = range_moves(shop, (today.offered | adds) & ~drops, category_attribute(history))
    repriced = priced & ~scope.untouchable
    families: dict[tuple[object, ...], Move] = {}
    ways: dict[ActionKind, Bools] = {"raise": tested.move > 0, "cut": tested.move < 0}
    for kind, way in ways.items():
        for product in np.flatnonzero((repriced & way).any(axis=0)).tolist():
            where, price = repriced[:, product] & way[:, product], tested.price[:, product]
            key = kind, scope.conventions.family[product], (price * where).tobytes()
            kin = families[key].products if key in families else ()
            families[key] = Move(kind, (*kin, product), (), price, where)
    sales = np.bincount(history.lines["product"], history.lines["revenue"], len(history.products))
    return sorted([*moves, *families.values()], key=lambda move: -sales[move.subjects].sum())


def room_for(scope: Scope, fixed: Sequence[Move]) -> int | None:
    """Return how many confirmed changes may follow the `fixed` moves, or None for all.

    The changes were tested together, so only a limit that the user set cuts them short.
    """
    limit = scope.spec.decisions
    return None if limit == _DEFAULTS.decisions else max(limit - len(fixed), 0)


def _lawful(scope: Scope, tested: ConfirmedChanges) -> Bools:
    """Return where the tested price obeys the rules, shape (L, J). It outranks a default limit."""
    rules, reach = scope.spec.rules, scope.spec.price_reach
    step = tested.price / scope.regular
    fits = np.abs(np.log(step)) <= np.abs(tested.move) + DRIFT
    if reach != _DEFAULTS.price_reach:
        fits &= np.abs(step - 1) <= reach + SLACK
    lawful = (fits | tested.adds) & scope.rulebook.bounds.holds(tested.price)
    if rules.price_step or rules.price_endings:
        lawful &= PricePoints.of(rules, scope.shop.decimals).holds(tested.price)
    return lawful
