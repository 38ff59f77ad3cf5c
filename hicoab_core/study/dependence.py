"""How a result of a study says what it depends on, so that it is kept while that stays equal."""

from collections.abc import Callable
from dataclasses import fields
from functools import cached_property
from typing import Any, TypeVar

Result = TypeVar("Result")
_KEY = "depends on"


def stored_while(inputs: Callable[..., object]) -> dict[str, Any]:
    """Return the metadata of a saved field that holds while `inputs(recipe)` stays equal.

    Where the field holds a result for each method, it is `inputs(recipe, method)`.
    """
    return {_KEY: inputs}


def stored_results(study: Any, recipe: Any) -> dict[str, Any]:
    """Return each `stored_while` field of `study`, less what another `recipe` outdates."""
    kept: dict[str, Any] = {}
    for field in fields(study):
        if (inputs := field.metadata.get(_KEY)) is None:
            continue
        held = getattr(study, field.name)
        if isinstance(held, dict):
            valid = (m for m in held if inputs(study.recipe, m) == inputs(recipe, m))
            kept[field.name] = {method: held[method] for method in valid}
        else:
            kept[field.name] = held if inputs(study.recipe) == inputs(recipe) else None
    return kept


def cached_while(
    inputs: Callable[[Any], object],
) -> Callable[[Callable[[Any], Result]], "cached_property[Result]"]:
    """Make a cached property that a changed copy inherits while `inputs(study)` stays equal.

    A plain `cached_property` is worked out again after every change.
    """

    def declare(compute: Callable[[Any], Result]) -> "cached_property[Result]":
        declared = cached_property(compute)
        vars(declared)[_KEY] = inputs
        return declared

    return declare


def inherit_cached(old: Any, new: Any) -> None:
    """Give `new`, a changed copy with the same sales, the cached results that still hold."""
    for name, value in list(vars(old).items()):
        declared = vars(type(old)).get(name)
        inputs = vars(declared).get(_KEY) if isinstance(declared, cached_property) else None
        if inputs is not None and inputs(old) == inputs(new):
            vars(new)[name] = value
