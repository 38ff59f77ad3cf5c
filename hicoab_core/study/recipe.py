"""Every choice behind a study, and its TOML form."""

import tomllib
from dataclasses import dataclass, field, replace

import tomli_w

from hicoab_core.demand.lines import LineSpec
from hicoab_core.errors import InputError
from hicoab_core.evidence.fit import FitInputs, FitSpec, Method
from hicoab_core.factors.spec import FactorInputs, FactorSpec
from hicoab_core.features.choices import require_choice
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.planning.stage import PlanInputs
from hicoab_core.promotions.spec import CalendarSpec, PromotionTerms
from hicoab_core.replay.results import ReplayInputs, ReplaySpec
from hicoab_core.sales.history import OfferRule, Reward
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.study.storage.recipe_tables import from_table, to_table

FORMAT = 1
MAX_RECIPE_BYTES = 2**20

_PREFACE = "# A HiCCAB recipe. A key that is left out takes its default, or is guessed.\n"


@dataclass(frozen=True)
class Recipe:
    """How to read, encode, fit, replay and plan. It names no file, so it suits next month's too.

    Parameters
    ----------
    method, reward
        "lines" (the default method) or "paper", and "revenue" or "profit".
    offer
        How a missing row is read: as not on offer ("rows"), as unsold ("span"), or by evidence.
    lines, actions
        How a shelf is encoded, by the default method and by the paper's.
    intake, contexts, fit, factors, replay, plan, promotions, calendar
        Each step's settings. docs/interface.md lists their keys.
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
    promotions: PromotionTerms = field(default_factory=PromotionTerms)
    calendar: CalendarSpec = field(default_factory=CalendarSpec)

    def __post_init__(self) -> None:
        require_choice("The method", self.method, Method)
        require_choice("The reward", self.reward, Reward)
        require_choice("The rule for what was on offer", self.offer, OfferRule)

    def fit_inputs(self, method: Method | None = None) -> FitInputs:
        """Return the choices behind a fit of `method`, by default the recipe's own."""
        actions = self.lines if (method or self.method) == "lines" else self.actions
        return FitInputs(self.reward, self.offer, actions, self.contexts, self.fit)

    def factor_inputs(self) -> FactorInputs:
        occasions = ContextSpec(holidays=self.contexts.holidays, events=self.contexts.events)
        return FactorInputs(self.offer, occasions, self.factors.words, self.intake.roles)

    def plan_inputs(self) -> PlanInputs:
        groups = self.factors.groups if self.plan.practical else {}
        return PlanInputs(self.fit_inputs("lines"), self.plan, groups)

    def replay_inputs(self, method: Method | None = None) -> ReplayInputs:
        planning = replace(self.plan_inputs(), fit=self.fit_inputs(method), spec=self.plan.policy)
        return ReplayInputs(self.replay, planning)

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
