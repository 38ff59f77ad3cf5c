"""The choices that each result depends on. A result holds for as long as these stay equal."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Method

if TYPE_CHECKING:
    from hicoab_core.study.study import Study

Choices = Callable[[Recipe, Method], tuple[object, ...]]


def of_fit(recipe: Recipe, method: Method) -> tuple[object, ...]:
    actions = recipe.lines if method == "lines" else recipe.actions
    return recipe.reward, recipe.offer, actions, recipe.contexts, recipe.fit


def of_factors(recipe: Recipe, method: Method) -> tuple[object, ...]:
    return of_fit(recipe, method), recipe.factors.rotation


def of_replay(recipe: Recipe, method: Method) -> tuple[object, ...]:
    return of_fit(recipe, method), recipe.replay, recipe.plan.policy


def of_plan(recipe: Recipe) -> tuple[object, ...]:
    # A practical plan's decisions may apply to the groups of locations.
    groups = recipe.factors.groups if recipe.plan.practical else None
    return of_fit(recipe, "lines"), recipe.plan, groups


def of_tastes(recipe: Recipe) -> tuple[object, ...]:
    return recipe.offer, recipe.contexts.holidays, recipe.contexts.events, recipe.factors.words


def results_under(recipe: Recipe, study: "Study") -> dict[str, Any]:
    """The study's results that hold under another recipe, by field."""

    def kept(results: dict[Method, Any], choices: Choices) -> dict[Method, Any]:
        return {m: r for m, r in results.items() if choices(study.recipe, m) == choices(recipe, m)}

    return {
        "fits": kept(study.fits, of_fit),
        "replays": kept(study.replays, of_replay),
        "names_by_method": kept(study.names_by_method, of_factors),
        "plan": study.plan if of_plan(study.recipe) == of_plan(recipe) else None,
    }


def still_worked_out(old: "Study", new: "Study") -> set[str]:
    """The cached properties of `old` that hold for `new`, a changed copy with the same sales."""
    was, now = old.recipe, new.recipe
    read_before, read_now = ([p.readout for p in s.pilots if p.readout] for s in (old, new))
    same_tests = read_before == read_now
    same_model = same_tests and new.fits.get("lines") is old.fits.get("lines")
    same_plans = new.plan is old.plan and new.scenarios is old.scenarios
    holds = {
        "_inferred_offers": now.offer == was.offer,
        "offers": same_tests and now.offer == was.offer,
        "_planner": same_model
        and was == replace(now, plan=replace(now.plan, choices=was.plan.choices)),
        "backdated": same_model and same_plans and (now, new.backdating) == (was, old.backdating),
        "factors": new.fit is old.fit and now.factors.rotation == was.factors.rotation,
        "tastes": of_tastes(now) == of_tastes(was),
    }
    return {name for name, held in holds.items() if held}
