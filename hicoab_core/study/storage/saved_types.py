"""Which classes a study file may name."""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints


@cache
def saved_types(root: type) -> dict[str, type]:
    """The dataclasses that `root`'s annotations lead to, by bare name, so that modules may move."""
    found: dict[str, type] = {}
    waiting: list[Any] = [root]
    while waiting:
        annotation = waiting.pop()
        waiting += type_arguments(annotation)
        kind = get_origin(annotation) or annotation
        if isinstance(kind, type) and is_dataclass(kind) and found.get(kind.__name__) is not kind:
            if kind.__name__ in found:
                raise TypeError(f"Two saved classes are called {kind.__name__}.")
            found[kind.__name__] = kind
            waiting += saved_fields(kind).values()
    return found


def saved_fields(kind: type) -> dict[str, Any]:
    """The annotation of each field that is saved: those that the constructor takes."""
    annotations = get_type_hints(kind)
    return {field.name: annotations[field.name] for field in fields(kind) if field.init}


def type_arguments(annotation: Any) -> tuple[Any, ...]:
    return annotation.__constraints__ if isinstance(annotation, TypeVar) else get_args(annotation)
