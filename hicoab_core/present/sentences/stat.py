"""A headline figure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stat:
    """A key figure. `note` stands under the value, and `help` is its tooltip."""

    label: str
    value: str
    note: str = ""
    help: str = ""
