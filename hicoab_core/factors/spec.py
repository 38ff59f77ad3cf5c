"""The choices that shape the factors shown."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from hicoab_core.errors import InputError
from hicoab_core.features.choices import require_choice, require_whole
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.lowrank.varimax import Side
from hicoab_core.sales.history import OfferRule


@dataclass(frozen=True)
class FactorSpec:
    """Varimax simplifies the loadings of one `side`, among the leading `count` factors at most.

    Attributes
    ----------
    words
        Words in product names that count as attributes. None takes those suggested.
    names
        The user's names for factors, under keys such as "Beef by season".
    groups
        The ids of the locations that the user has put in each group.
    """

    side: Side = "actions"
    kaiser: bool = False
    count: int = 6
    words: tuple[str, ...] | None = None
    names: dict[str, str] = field(default_factory=dict)
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice("The side to rotate", self.side, Side)
        require_whole("The number of factors", self.count, 1, 50)
        if not all(name.strip() for name in self.groups):
            raise InputError("A group of locations has no name. Give it one.")
        held = Counter(location for members in self.groups.values() for location in set(members))
        for location, groups in held.items():
            if groups > 1:
                raise InputError(f"The location {location} is in {groups} groups. Keep it in one.")

    @property
    def rotation(self) -> tuple[Side, bool, int]:
        """The choices that the loadings depend on."""
        return self.side, self.kaiser, self.count


@dataclass(frozen=True)
class FactorInputs:
    """Every choice that the factors depend on.

    `occasions` holds the holidays and events to look at, `words` is as in `FactorSpec`, and
    `roles` are those of the file's columns.
    """

    offer: OfferRule
    occasions: ContextSpec
    words: tuple[str, ...] | None
    roles: Mapping[str, str]
