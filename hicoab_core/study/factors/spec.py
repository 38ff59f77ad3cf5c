"""The choices that shape the factors shown."""

from dataclasses import dataclass
from typing import Literal

from hicoab_core.features.choices import require_choice, require_whole

Side = Literal["actions", "contexts"]


@dataclass(frozen=True)
class FactorSpec:
    """Varimax simplifies the loadings of one `side`, among the leading `count` factors at most."""

    side: Side = "actions"
    kaiser: bool = False
    count: int = 6

    def __post_init__(self) -> None:
        require_choice("The side to rotate", self.side, Side)
        require_whole("The number of factors", self.count, 1, 50)
