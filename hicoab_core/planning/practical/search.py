"""The best few decisions: a lazy greedy search of a shortlist that is renewed as it goes."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.demand.market import Market
from hicoab_core.planning.clauses import SLACK, Band
from hicoab_core.planning.margins import takings
from hicoab_core.planning.practical.moves import Move, after
from hicoab_core.planning.practical.rollout import due_moves, room_for
from hicoab_core.planning.practical.scope import Scope
from hicoab_core.planning.practical.shortlist import Idea, linear_values, shortlist
from hicoab_core.sales.history import Shelves

# How many ideas are shortlisted, and how many of them are taken before the list is made afresh.
SHORTLIST, PICKS_A_SHORTLIST = 120, 5
# The part of a linearised gain that an idea may seem to lose in profit, and still be scored.
LEEWAY = 0.25
# A decision must gain these parts of an average product's reward and of the best decision's gain.
LEAST_OF_A_PRODUCT, LEAST_OF_BEST = 0.01, 0.02
# An addition that seems worth more than this many times its own sales owes that to busy periods,
# which tend to have a wider range, and not to what it does for other products.
MOST_OF_OWN = 1.25
# A decision is named after a group of locations only if it is made in this share of them.
MOSTLY = 2 / 3


AIM, PROFIT = 0, 1
"""The rows of any array that holds an amount in the plan's aim, and then in profit."""


class _Alone(NamedTuple):
    """What a move does at each location if it is the only one made.

    `gain` (2, L) is over the whole shelf, `own_gain` is in the aim and on the move's own lines, and
    `units` is the change in the whole shelf's units.
    """

    gain: Floats
    own_gain: Floats
    units: Floats


class Draft:
    """Some moves and the shelves after them, with the lines that they `repriced` and `swapped`."""

    def __init__(self, scope: Scope, moves: Sequence[Move]) -> None:
        self.scope, self.moves = scope, list(moves)
        self.shelves = after(scope.today, moves)
        self.repriced, self.swapped = np.zeros((2, *self.shelves.offered.shape), dtype=bool)
        for move in moves:
            (self.repriced if move.reprices else self.swapped)[move.lines] = True
        self._counts = scope.quotas.counts(self.shelves.offered & ~scope.shop.pooled)

    def allows(self, move: Move) -> Bools:
        """Return where the move obeys the rules: after these moves, and also without them, (L,)."""
        scope, quotas = self.scope, self.scope.quotas
        taken = self.repriced if move.reprices else self.swapped
        where = move.where & ~taken[:, move.subjects].any(axis=1)
        if not move.reprices:
            coming, going = (
                quotas.members[:, :, j].sum(axis=2) for j in (move.incoming, move.products)
            )
            counts = self._counts + coming - going
            where &= ((counts >= quotas.least) & (counts <= quotas.most)).all(axis=1)
        if where.any() and np.isin(move.subjects, scope.conventions.sizes).any():
            for others in (self.moves, []):
                where &= scope.keeps_order(after(scope.today, [*others, move]), move.subjects)
        return where

    def prices_lawfully(self, move: Move) -> Bools:
        """Return where a family's new price suits each member on offer, even one that a move adds.

        The shape is (locations,).
        """
        subjects = move.priced
        bounds = Band(*(np.asarray(end)[:, subjects] for end in self.scope.rulebook.bounds))
        if move.reprices:
            lawful = bounds.holds(move.price[:, None]) | ~self.shelves.offered[:, subjects]
        else:
            lawful = bounds.holds(self.shelves.price[:, subjects]) | ~self.repriced[:, subjects]
        return np.all(lawful, axis=1)

    def fitted(self, move: Move) -> Move | None:
        """Return an earlier move, less the locations where it is done or no longer possible."""
        scope = self.scope
        if move.reprices:
            gap = move.price[:, None] - scope.regular[:, move.products]
            pending = (gap if move.kind == "raise" else -gap) > SLACK
            stocked = self.shelves.offered[:, move.products]
            blocked = (scope.untouchable | self.repriced)[:, move.products]
            where = move.where & (pending & stocked).any(axis=1) & ~blocked.any(axis=1)
        else:
            possible = Idea(move.kind, move.products, move.incoming).move(scope).where
            where = self.allows(replace(move, where=move.where & possible))
        if move.kind != "drop":
            within = scope.rulebook.band.holds(
                np.broadcast_to(move.price[:, None], self.repriced.shape)
            )
            absent = ~self.shelves.offered & move.reprices
            where &= (within | absent)[:, move.priced].all(axis=1)
        return replace(move, where=where) if where.any() else None


class DecisionSearch:
    """Finds the best moves within a scope. `markets` value the plan's aim and its profit.

    Given `values`, as `linear_values` has them for both, gains are read from those and simply add
    up. That is rough, but quick enough to repeat for every draw of the model.
    """

    def __init__(
        self, scope: Scope, markets: tuple[Market, Market], values: Floats | None = None
    ) -> None:
        self._scope, self._markets, self._values = scope, markets, values
        self._cost_share = 1.0 if markets[AIM] is markets[PROFIT] else scope.spec.blended_cost_share
        self._today = self._earned(scope.today)
        self._units = markets[0].line_units(scope.today)
        self._alone: dict[Idea, _Alone] = {}
        self._rejected = _rejected(scope)

    def best(self, fixed: Sequence[Move], start: Sequence[Move] = ()) -> list[Move]:
        """The moves to make beside `fixed`. Those in `start` stay, and the rest is filled."""
        room = self._scope.spec.decisions - len(fixed)
        moves = self._filled(fixed, list(start)[: max(room, 0)], room)
        if self._values is not None:
            return moves
        # Moves that each keep their profit can lose some together.
        while moves and not self._scope.spec.spend_profit:
            if self._total([*fixed, *moves])[PROFIT] >= self._total(fixed)[PROFIT]:
                break
            moves = max(
                (moves[:at] + moves[at + 1 :] for at in range(len(moves))),
                key=lambda rest: self._total([*fixed, *rest])[PROFIT],
            )
        return moves

    def _filled(self, fixed: Sequence[Move], moves: list[Move], count: int) -> list[Move]:
        """Return `moves` with the best others added, up to `count` or until none is worth it."""
        average = abs(self._today[AIM].sum()) / self._scope.today.offered.any(axis=0).sum()
        moves, least = list(moves), LEAST_OF_A_PRODUCT * average
        while len(moves) < count:
            picks = self._picks([*fixed, *moves], min(count - len(moves), PICKS_A_SHORTLIST), least)
            if not picks:
                break
            gains, picked = zip(*picks, strict=True)
            moves, least = [*moves, *picked], max(least, LEAST_OF_BEST * gains[0])
        return moves

    def _picks(self, made: list[Move], count: int, least: float) -> list[tuple[float, Move]]:
        """Return up to `count` moves to follow those `made`, each gaining more than `least`.

        This is Minoux's lazy greedy search. Gains only fall as moves are made, so an idea is scored
        afresh only when its last known gain is the highest.
        """
        scope, exact = self._scope, self._values is None
        draft = Draft(scope, made)
        values = self._linearised(draft.shelves) if self._values is None else self._values
        repriced, swapped = draft.repriced | scope.held, draft.swapped | scope.held
        leeway = LEEWAY if exact else 0.0
        ideas = shortlist(
            scope, values, draft.shelves.offered, (repriced, swapped), SHORTLIST, leeway
        )
        # The heap puts the smallest first, so it holds each idea's gain with the sign turned.
        queue = [(-gain, at) for at, (gain, _) in enumerate(ideas)]
        scored: dict[int, Move] = {}
        picks: list[tuple[float, Move]] = []
        earned = self._earned(draft.shelves) if exact else self._today
        while queue and len(picks) < count and -queue[0][0] > least:
            negated, at = heapq.heappop(queue)
            if at in scored:
                picks.append((-negated, scored[at]))
                draft, scored = Draft(scope, [*draft.moves, scored[at]]), {}
                earned = self._earned(draft.shelves) if exact else self._today
                heapq.heappush(queue, (negated, at))
            elif placed := self._placed(ideas[at][1], draft, earned):
                gain, scored[at] = placed
                heapq.heappush(queue, (-gain, at))
        return picks

    def _placed(self, idea: Idea, draft: Draft, earned: Floats) -> tuple[float, Move] | None:
        """Return the idea in the group where it gains most, if it pays both now and alone."""
        scope = self._scope
        anywhere = idea.move(scope)
        unheld = ~scope.held[:, anywhere.subjects].any(axis=1)
        move = replace(
            anywhere, where=draft.allows(anywhere) & draft.prices_lawfully(anywhere) & unheld
        )
        groups = self._open_groups(move, draft) & (scope.members @ move.where)
        if not groups.any():
            return None

        def by_group(gains: Floats) -> Floats:
            return (gains * move.where) @ scope.members.T

        def pays(totals: Floats) -> Bools:
            return (totals[AIM] > 0) & ((totals[PROFIT] >= 0) | scope.spec.spend_profit)

        if self._values is None:
            if idea not in self._alone:
                self._alone[idea] = self._gains_alone(anywhere)
            alone = _Alone(*map(by_group, self._alone[idea]))
            totals = by_group(self._earned(after(scope.today, [*draft.moves, move])) - earned)
            groups &= pays(alone.gain)
            if move.kind != "cut":
                # What other products pick up is the least sure part of the model. A move pays on
                # its own lines, or is a rise that does not count on selling more in all.
                groups &= (alone.own_gain > 0) | (move.reprices & (alone.units <= 0))
            if move.kind == "add":
                groups &= alone.gain[AIM] <= MOST_OF_OWN * alone.own_gain
        else:
            totals = by_group(idea.linear_gains(self._values, draft.shelves.offered))
        groups &= pays(totals)
        if not groups.any():
            return None
        # Groups can give the same locations. The name comes from one that they mostly fill, if any.
        equals = groups & np.isclose(totals[AIM], totals[AIM, groups].max(), rtol=1e-9, atol=0)
        filled = (scope.members & move.where).sum(axis=1) / scope.members.sum(axis=1).clip(min=1)
        best = int(np.where(equals, filled * (filled >= MOSTLY), -1).argmax())
        where = move.where & scope.members[best]
        return totals[AIM, best], replace(move, where=where, group=scope.groups[best].name)

    def _gains_alone(self, move: Move) -> _Alone:
        today, (aim, profit) = self._scope.today, self._markets
        alone, cost = after(today, [move]), profit.cost * self._cost_share
        units = aim.line_units(alone)
        own = units * (alone.price - cost) - self._units * (today.price - cost)
        own_gain, more_units = own[:, move.subjects].sum(axis=1), (units - self._units).sum(axis=1)
        return _Alone(self._earned(alone) - self._today, own_gain, more_units)

    def _open_groups(self, move: Move, draft: Draft) -> Bools:
        """Return the groups in which the move may be made, given rejections and shared prices.

        The shape is (groups,).
        """
        scope = self._scope
        closed = _refused(move, self._rejected)
        groups = np.ones(len(scope.members), dtype=bool)
        if move.reprices:
            closed |= draft.repriced[:, move.products].any(axis=1)
            stocked = scope.today.offered[:, move.products].any(axis=1)
            left_alone = stocked & scope.untouchable[:, move.products].any(axis=1)
            mostly_free = scope.members @ (stocked - 2 * left_alone) >= 0
            groups = scope.prices_together & mostly_free
        if scope.shop.history.buyer_regions:
            closed |= ~move.where
        return groups & ~(scope.members @ closed)

    def _linearised(self, shelves: Shelves) -> Floats:
        return np.stack([linear_values(self._scope, market, shelves) for market in self._markets])

    def _earned(self, shelves: Shelves) -> Floats:
        """Return what the shelves earn, in the plan's aim and in profit, shape (2, locations)."""
        aim, profit = self._markets
        revenue, _, margin = takings(aim, shelves, profit.cost)
        return np.stack([self._cost_share * margin + (1 - self._cost_share) * revenue, margin])

    def _total(self, moves: Sequence[Move]) -> Floats:
        return self._earned(after(self._scope.today, moves)).sum(axis=1)


def _rejected(scope: Scope) -> list[Move]:
    choices = (choice for choice in scope.spec.choices if choice.status == "rejected")
    return [move for c in choices if (move := Move.of(scope.shop.history, c.action))]


def _refused(move: Move, rejected: Sequence[Move]) -> Bools:
    """Return where the user has rejected such a move, shape (locations,)."""
    closed = np.zeros_like(move.where)
    for other in rejected:
        alike = other.kind == move.kind and other.incoming == move.incoming
        if alike and (set(other.products) & set(move.products) or not move.products):
            closed |= other.where
    return closed


def settled(scope: Scope) -> list[Move]:
    """The moves that the rules demand, then those that the user has accepted."""
    moves = list(scope.required)
    accepted = (c.action for c in scope.spec.choices if c.status == "accepted")
    for action in sorted(accepted, key=lambda action: action.reprices):
        move = Move.of(scope.shop.history, action)
        if move and (move := Draft(scope, moves).fitted(move)):
            moves.append(move)
    return moves


def rolled_out(scope: Scope, fixed: Sequence[Move]) -> list[Move]:
    """The confirmed changes to make beside `fixed`, wherever the rules and the user allow."""
    moves, rejected = list[Move](), _rejected(scope)
    for move in due_moves(scope):
        wanted = replace(move, where=move.where & ~_refused(move, rejected))
        if fitted := Draft(scope, [*fixed, *moves]).fitted(wanted):
            moves.append(fitted)
    return moves[: room_for(scope, fixed)]


def still_open(scope: Scope, made: Sequence[Move], moves: Iterable[Move]) -> list[Move]:
    """Return those of `moves` that can follow the ones `made`, in all of their locations."""
    moves, kept = list(moves), list[Move]()
    for move in sorted(moves, key=lambda move: move.reprices):
        draft = Draft(scope, [*made, *kept])
        fitted, wanted = draft.fitted(move), move.where_stocked(draft.shelves.offered)
        if fitted and np.array_equal(fitted.where, wanted.where):
            kept.append(move)
    return sorted(kept, key=moves.index)


def best_moves(scope: Scope, markets: tuple[Market, Market], quick: bool = False) -> list[Move]:
    """Every move of the best plan within the scope. `quick` trusts the linearised gains."""
    values = np.stack([linear_values(scope, m, scope.today) for m in markets]) if quick else None
    fixed = settled(scope)
    moves = [*fixed, *rolled_out(scope, fixed)]
    moves += DecisionSearch(scope, markets, values).best(moves)
    scope.checked(moves, accepted=fixed)
    return moves
