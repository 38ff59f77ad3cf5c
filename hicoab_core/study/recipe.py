"""Every choice behind a study, and its TOML form."""

import math
import tomllib
from dataclasses import dataclass, field

import tomli_w

from hicoab_core.bandit.replay import ReplaySpec
from hicoab_core.demand.lines import LineSpec
from hicoab_core.errors import InputError
from hicoab_core.features.choices import require_choice, require_whole
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.features.offers import OfferRule
from hicoab_core.features.paper.action_spec import ActionSpec
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.sales.history import Reward
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.study.factors.spec import FactorSpec
from hicoab_core.study.results import Method
from hicoab_core.study.storage.recipe_tables import from_table, to_table

FORMAT = 1
MAX_RECIPE_BYTES = 2**20

_PREFACE = "# A HiCCAB recipe. A key that is left out takes its default, or is guessed.\n"


@dataclass(frozen=True)
class FitSpec:
    """`penalty` is λ, chosen on blocks of time where None; `tol` is the relative duality gap."""

    penalty: float | None = None
    exact_loo: bool = False
    tol: float = 1e-4
    seed: int = 0

    def __post_init__(self) -> None:
        if self.penalty is not None and not 0 < self.penalty < math.inf:
            raise InputError(
                f"The penalty is {self.penalty}. Use more than 0, or leave it to be chosen."
            )
        if not 0 < self.tol < 1:
            raise InputError(f"The tolerance is {self.tol}. Use a small fraction, such as 0.0001.")
        require_whole("The seed", self.seed, 0)


@dataclass(frozen=True)
class Recipe:
    """How to read, encode, fit, replay and plan. It names no file, so it suits next month's too.

    `lines` describes the actions of the product-lines method, and `actions` those of the paper's.
    """

    method: Method = "lines"
    reward: Reward = "revenue"
    offer: OfferRule = "auto"
    intake: IntakeOptions = field(default_factory=IntakeOptions)
    lines: LineSpec = field(default_factory=LineSpec)
    actions: ActionSpec = field(default_factory=ActionSpec)
    contexts: ContextSpec = field(default_factory=ContextSpec)
    fit: FitSpec = field(default_factory=FitSpec)
    factors: FactorSpec = field(default_factory=FactorSpec)
    replay: ReplaySpec = field(default_factory=ReplaySpec)
    plan: PlanSpec = field(default_factory=PlanSpec)

    def __post_init__(self) -> None:
        require_choice("The method", self.method, Method)
        require_choice("The reward", self.reward, Reward)
        require_choice("The rule for what was on offer", self.offer, OfferRule)

    def to_toml(self) -> str:
        return _PREFACE + tomli_w.dumps({"format": FORMAT, **to_table(self)})

    @classmethod
    def from_toml(cls, text: str | bytes, name: str = "the recipe") -> "Recipe":
        """Read a recipe. `name` is what messages call it."""
        try:
            table = _parsed(text)
            _check_format(table.pop("format", 1))
            return from_table(cls, table)
        except InputError as error:
            raise InputError(f"Cannot use {name}: {error}") from error


def _parsed(text: str | bytes) -> dict[str, object]:
    if len(text) > MAX_RECIPE_BYTES:
        raise InputError("it is over 1 MB, so it is not a recipe.")
    try:
        # Notepad starts a file with a byte-order mark, which TOML does not allow.
        return tomllib.loads((text if isinstance(text, str) else text.decode()).lstrip("\ufeff"))
    except UnicodeDecodeError as error:
        raise InputError("it is not UTF-8 text. A recipe is a .toml file.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML. {error}.") from error


def _check_format(stated: object) -> None:
    if type(stated) is not int or stated < 1:
        raise InputError(f"format must be a whole number from 1, not {stated!r}.")
    if stated > FORMAT:
        raise InputError(
            f"it was written by a newer HiCCAB (format {stated}; this one reads up to format "
            f"{FORMAT}). Upgrade HiCCAB to use it."
        )
