"""The practical plan: a few decisions, what each is worth, and their review."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.demand.gain import Gain, GainModel
from hicoab_core.demand.market import Market
from hicoab_core.demand.plan_checks import decision_verdict
from hicoab_core.errors import InputError
from hicoab_core.evidence.verdict import Check
from hicoab_core.features.categories import category_attribute
from hicoab_core.parallel import one_blas_thread
from hicoab_core.planning.binding import easings
from hicoab_core.planning.changes import sized_to
from hicoab_core.planning.clauses import EASED_BY, WIDEST_BAND
from hicoab_core.planning.decisions import Action, Decision, PlanChoice, Removal
from hicoab_core.planning.margins import takings
from hicoab_core.planning.notes import practical_notes, rollout_notes
from hicoab_core.planning.practical import search
from hicoab_core.planning.practical.moves import Move, after, carried_out
from hicoab_core.planning.practical.rollout import lacking
from hicoab_core.planning.practical.scope import Scope
from hicoab_core.planning.practical.shortlist import linear_values
from hicoab_core.planning.results import Plan, assembled, assessed
from hicoab_core.planning.rulebook import Rulebook
from hicoab_core.planning.rules import PlanSpec, require
from hicoab_core.planning.shop import Shop
from hicoab_core.planning.stage import Stage
from hicoab_core.progress import Progress, silent
from hicoab_core.sales.history import Shelves
from hicoab_core.sales.summary import counted

# The limit on decisions is eased by this many, to see whether it binds.
MORE_DECISIONS = 5
# A decision that may be worth nothing only pads the list below this part of the best one's worth.
DOUBTFUL_SHARE = 0.15
# Nor is it believed if over this part of what a newcomer adds is claimed to be new trade.
ALL_NEW = 0.95
# How many products are named as taking up a removed one's sales.
HEIRS_NAMED = 3
# A rule binds if easing it adds this part of the plan's gain.
BINDS_FROM = 0.02
# A price further than this factor from any on record is a guess.
NEAR_HISTORY = 1.05
GUESSED = Check(
    "Are the prices that you set near those on record?",
    "warn",
    "One is more than 5% beyond any that its product has had.",
    "Move in smaller steps, or test that price first.",
)


class PracticalPlanner:
    """Makes and reviews a practical plan. Keep one while reviewing, as it remembers each worth."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._alone: dict[tuple[Action, GainModel], Decision] = {}
        self._replanned: dict[Market, Shelves] = {}

    @one_blas_thread()
    def plan(self, progress: Progress = silent) -> Plan:
        scope = self._scope(self._stage.spec)
        fixed, free = self._moves(scope)
        progress(0.5, "Finding which rules bind")
        rule_effects = self._rule_effects(scope)
        if not free and not fixed:
            # What easing a rule would add is no sounder than what was left out.
            rule_effects = rule_effects.assign(binds=False, worth=0.0)
        progress(0.7, "Working out what each decision is worth")
        return self._plan(scope, fixed, free, rule_effects)

    def shelves(self) -> tuple[Shelves, Gain]:
        """The plan's shelves and their gain, without the rest."""
        scope = self._scope(self._stage.spec)
        fixed, free = self._moves(scope)
        planned = scope.checked([*fixed, *free], accepted=fixed)
        return planned, self._stage.gain_model.gain(scope.today, planned, self._replan)

    @one_blas_thread()
    def reviewed(self, plan: Plan, choices: Sequence[PlanChoice]) -> Plan:
        """`plan` under other choices. Decisions that they do not touch stay; gaps are filled."""
        require(plan.spec.practical, "Only a practical plan has decisions to review.")
        spec = replace(plan.spec, choices=tuple(choices))
        accepted = {choice.action for choice in choices if choice.status == "accepted"}
        changed = set(spec.choices) ^ set(plan.spec.choices)
        listed = {decision.action for decision in plan.decisions}
        if all(c.status == "accepted" and c.action in listed & accepted for c in changed):
            marked = (
                replace(d, status="accepted") if d.action in accepted and d.status == "open" else d
                for d in plan.decisions
            )
            return replace(plan, spec=spec, decisions=tuple(marked))

        # Withdrawing a rejection or a lock can bring back something better than what is listed.
        freed = any(
            choice not in spec.choices and choice.status != "accepted" for choice in changed
        )
        refused = {choice.action for choice in choices}
        waiting = (d for d in plan.decisions if d.status == "open" and d.action not in refused)
        kept = () if freed else (Move.of(self._stage.history, d.action) for d in waiting)
        scope = self._scope(spec)
        return self._plan(scope, *self._moves(scope, filter(None, kept)), plan.rule_effects)

    def _scope(self, spec: PlanSpec, shop: Shop | None = None) -> Scope:
        stage, shop = self._stage, shop or self._stage.shop
        return Scope.of(shop, stage.regular, stage.conventions, spec, stage.store_groups)

    def _moves(self, scope: Scope, kept: Iterable[Move] = ()) -> tuple[list[Move], list[Move]]:
        """Return the moves that are required or accepted, and the others, starting from `kept`.

        Unless the plan is supported, a move that may be worth nothing must be among the largest.
        If the plan is unsupported, no such move is listed.
        """
        stage, today, fixed = self._stage, scope.today, search.settled(scope)
        lead = search.rolled_out(scope, fixed)
        made = [*fixed, *lead]
        start = search.still_open(scope, made, kept)
        found = search.DecisionSearch(scope, stage.markets).best(made, start)
        planned = after(today, [*made, *found])
        gain = stage.gain_model.gain(today, planned, self._replan)
        if not found or (verdict := assessed(stage, (today, planned), gain).verdict) == "supported":
            return fixed, lead + found
        alone = _shares_of(gain, [self._decision(today, m, stage.gain_model) for m in made + found])
        alone = alone[len(made) :]
        least = DOUBTFUL_SHARE * max(d.worth for d in alone) if verdict == "weak" else np.inf
        sound = []
        for move, each in zip(found, alone, strict=True):
            all_new = move.incoming and each.revenue > ALL_NEW * np.diff(each.own_revenue)
            sound += [move] if each.low > 0 or (each.worth >= least and not all_new) else []
        return fixed, lead + search.still_open(scope, made, sound)

    def _plan(
        self, scope: Scope, fixed: list[Move], free: list[Move], rule_effects: pd.DataFrame
    ) -> Plan:
        """Return the plan of the `fixed` moves, required or accepted, and the `free` ones."""
        stage, today = self._stage, scope.today
        stocked = today.offered | scope.checked([*fixed, *free], accepted=fixed).offered
        found = []
        for move in (*fixed, *free):
            decision = self._decision(today, move.where_stocked(stocked), stage.gain_model)
            if move not in free:
                required = move in scope.required
                decision = replace(decision, status="required" if required else "accepted")
            found.append(decision)
        planned = carried_out(stage.history, today, [decision.action for decision in found])
        gain = stage.gain_model.gain(today, planned, self._replan)
        brought = lacking(scope, today) & ~lacking(scope, planned)
        leading = {
            d.action for d, m in zip(found, (*fixed, *free), strict=True) if brought[m.lines].any()
        }
        decisions = sorted(
            _shares_of(gain, found), key=lambda d: (d.action not in leading, -d.worth)
        )
        rolled_out = rollout_notes(scope, planned, len(leading))
        notes = *rolled_out, *practical_notes(scope, planned, fixed)
        plan = assembled(stage, (today, planned), gain, rule_effects, notes)
        if any(decision.beyond_history for decision in decisions):
            plan = replace(plan, assessment=plan.assessment.extended(GUESSED))
        return replace(plan, spec=scope.spec, decisions=tuple(decisions))

    def _decision(self, today: Shelves, move: Move, gain_model: GainModel) -> Decision:
        """What the move does if it is the only one made."""
        stage, market = self._stage, gain_model.market
        action = move.action(stage.history)
        if (action, gain_model) in self._alone:
            return self._alone[action, gain_model]
        alone = after(today, [move])
        gain = gain_model.gain(today, alone, least_half_width=0.0)
        change = takings(market, alone, market.cost) - takings(market, today, market.cost)
        revenue, units, profit = change.sum(axis=1).tolist()
        before, then = (market.line_units(shelves) for shelves in (today, alone))
        stocked = np.where(today.offered, stage.regular, 0.0)[:, move.products]
        low, high = (ends[move.subjects] for ends in (stage.shop.price_low, stage.shop.price_high))
        new = move.price[move.where] if move.reprices else np.zeros(0)
        beyond = (new < low.min() / NEAR_HISTORY) | (new > high.max() * NEAR_HISTORY)

        def own(grid: Floats) -> float:
            return float(grid[move.lines].sum())

        self._alone[action, gain_model] = Decision(
            action=action,
            status="open",
            worth=gain.gain * abs(gain.current_reward),
            low=gain.low * abs(gain.current_reward),
            high=gain.high * abs(gain.current_reward),
            revenue=revenue,
            units=units,
            profit=profit,
            old_prices=tuple(stocked.max(axis=1, initial=0.0)[move.where].tolist()),
            own_units=(own(before), own(then)),
            own_revenue=(own(before * today.price), own(then * alone.price)),
            beyond_history=bool(beyond.any()),
            evidence=decision_verdict(stage.fit, gain_model.reward, (today, alone), gain),
            removal=self._removal(today, move) if move.kind in ("swap", "drop") else None,
        )
        return self._alone[action, gain_model]

    def _removal(self, today: Shelves, move: Move) -> Removal:
        market, ids = self._stage.gain_model.market, self._stage.history.products.index
        without = after(today, [replace(move, kind="drop", incoming=())])
        moved = ((market.line_units(without) - market.line_units(today)) * today.price).sum(axis=0)
        sales = -moved[list(move.products)].sum()
        kin = moved.copy()
        if attribute := category_attribute(self._stage.history):
            category = self._stage.history.products[attribute]
            kin *= category.isin(category.iloc[list(move.products)]).to_numpy()
        # The model spreads a little over the whole shop. Only likely substitutes are named.
        largest = np.sort(moved)[-HEIRS_NAMED:].min()
        heirs = [j for j in np.argsort(-kin)[:HEIRS_NAMED] if kin[j] > 0 and kin[j] >= largest]
        return Removal(
            float(sales), float(moved.sum() + sales), {ids[j]: float(moved[j]) for j in heirs}
        )

    @cached_property
    def _linearised(self) -> tuple[Scope, list[Move], Floats]:
        """With nothing accepted: the scope, and the moves and values that a search starts from."""
        stage = self._stage
        scope = self._scope(replace(stage.spec, choices=()))
        seen = np.stack([linear_values(scope, market, scope.today) for market in stage.markets])
        return scope, [*scope.required, *search.rolled_out(scope, scope.required)], seen

    def _replan(self, draw: Market) -> Shelves:
        """Return the shelves that the search would choose had the fit come out as `draw`.

        They measure the search's optimism. The user's choices are left out, since accepting a
        decision makes it no surer.
        """
        if draw not in self._replanned:
            scope, fixed, fitted = self._linearised
            # The draw's error in the plan's reward is taken to be its error in both rows.
            reward = search.PROFIT if self._stage.reward == "profit" else search.AIM
            values = fitted + (linear_values(scope, draw, scope.today) - fitted[reward])
            moves = search.DecisionSearch(scope, self._stage.markets, values).best(fixed)
            self._replanned[draw] = after(scope.today, [*fixed, *moves])
        return self._replanned[draw]

    def _rule_effects(self, scope: Scope) -> pd.DataFrame:
        """Return `Plan.rule_effects`, by easing each rule in turn and searching quickly again."""
        market = self._stage.gain_model.cautious

        def earned(within: Scope) -> float:
            shelves = after(
                within.today, search.best_moves(within, self._stage.markets, quick=True)
            )
            return float(market.expected(shelves).sum())

        best = earned(scope)
        least = BINDS_FROM * abs(best - market.expected(scope.today).sum())
        rows = []
        for rule, easing, spec, shop in self._easings(scope):
            try:
                worth = earned(self._scope(spec, shop)) - best
            except InputError:
                # Rules can depend on each other: without must-stock, a product may be barred.
                worth = 0.0
            rows.append((rule, worth > least, easing, worth if worth > least else 0.0))
        return pd.DataFrame(rows, columns=["rule", "binds", "easing", "worth"])

    def _easings(self, scope: Scope) -> Iterator[tuple[str, str, PlanSpec, Shop | None]]:
        """Yield each rule's words, how it is eased, and the spec and any other shop that result."""
        spec = scope.spec
        more = replace(spec, decisions=spec.decisions + MORE_DECISIONS)
        yield f"At most {counted(spec.decisions, 'decision')}", f"{MORE_DECISIONS} more", more, None
        reach = spec.price_reach
        further = min(reach + EASED_BY, WIDEST_BAND)
        wider = replace(spec, largest_move=further, rules=replace(spec.rules, price_band=further))
        yield f"Prices within {100 * reach:g}% of today's", "5 points wider", wider, None
        if not spec.spend_profit and self._stage.reward == "revenue":
            yield "No decision loses profit", "Lifting it", replace(spec, spend_profit=True), None
        if scope.kind is not None and not spec.swap_anything:
            yield "Swaps are like for like", "Lifting it", replace(spec, swap_anything=True), None
        if not (spec.supply_anywhere or scope.conventions.reach[scope.shop.trading].all()):
            words = "Products go only where they have been supplied"
            yield words, "Lifting it", replace(spec, supply_anywhere=True), None
        for clause, easing in easings(Rulebook.stepwise(scope.shop, spec.rules)):
            eased = replace(easing.rules, one_shelf=spec.rules.one_shelf)
            yield clause.words, easing.words, replace(spec, rules=eased), easing.shop


def _shares_of(gain: Gain, decisions: Sequence[Decision]) -> list[Decision]:
    """Return the decisions with worths that add up to their plan's `gain`."""
    worths = sized_to(np.array([d.worth for d in decisions]), gain.reward - gain.current_reward)
    return list(map(_resized, decisions, worths.tolist()))


def _resized(decision: Decision, worth: float) -> Decision:
    """Return the decision at `worth`, its share of the plan's gain after overlap and optimism.

    Its interval moves with it. Its other gains shrink in proportion, and losses are kept whole.
    """
    shift = worth - decision.worth
    trust = min(worth / decision.worth, 1.0) if decision.worth > 0 else 1.0
    revenue, units, profit = (
        worth if np.isclose(amount, decision.worth, atol=0) else min(amount, amount * trust)
        for amount in (decision.revenue, decision.units, decision.profit)
    )
    decision = replace(decision, worth=worth, low=decision.low + shift, high=decision.high + shift)
    if decision.evidence == "supported" and (decision.low <= 0 or decision.beyond_history):
        decision = replace(decision, evidence="weak")
    return replace(decision, revenue=revenue, units=units, profit=profit)
