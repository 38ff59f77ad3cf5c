"""The choices that each result depends on. A result holds for as long as these stay equal."""

from collections.abc import Callable

from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Method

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
