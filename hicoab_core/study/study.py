"""A sales history, a recipe and their results."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hicoab_core.bandit.replay import Replay
from hicoab_core.demand.lines import line_levers
from hicoab_core.demand.randomised import with_tests
from hicoab_core.errors import InputError
from hicoab_core.features.availability import infer_offers
from hicoab_core.features.choices import require_known
from hicoab_core.features.offers import Offers
from hicoab_core.files import write_atomically
from hicoab_core.pilots.lessons import evidence
from hicoab_core.pilots.record import Pilot, PilotSpec
from hicoab_core.pilots.schedule import schedule
from hicoab_core.planning.decisions import PlanChoice
from hicoab_core.planning.handover.imports import ShopImport
from hicoab_core.planning.scenarios import Scenario
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.sources import File, as_source, as_sources
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.later.updates import append_sales
from hicoab_core.sales.reading import read_sales
from hicoab_core.study import dependence
from hicoab_core.study.factors.groups import group_table
from hicoab_core.study.factors.loadings import Factors, describe_factors
from hicoab_core.study.factors.names import carried_names, inherited_names
from hicoab_core.study.factors.tastes import Tastes, find_tastes
from hicoab_core.study.factors.wording import factor_table
from hicoab_core.study.lines.backdating import Backdated, Backdating, backdate
from hicoab_core.study.lines.fit import fit_line_method
from hicoab_core.study.lines.replay import replay_lines
from hicoab_core.study.paper.fit import fit_paper_method
from hicoab_core.study.paper.replay import replay_paper
from hicoab_core.study.pilots import standing, steps
from hicoab_core.study.pilots.records import latest
from hicoab_core.study.plan.export import plan_import
from hicoab_core.study.plan.practical import PracticalPlanner
from hicoab_core.study.plan.recommend import make_plan
from hicoab_core.study.plan.results import Plan
from hicoab_core.study.plan.stage import Stage
from hicoab_core.study.prediction import expected_rewards
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Fit, Method
from hicoab_core.study.storage import saved_file
from hicoab_core.study.storage.saved_values import saved_types


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What the pages, the command line and the reports all read.

    A study never changes: each step returns a new one, doing any missing step before it and
    nothing that is already done. docs/interface.md lists the members that are public.

    Examples
    --------
    >>> study = Study.read("sales.csv", products="products.csv").planned()
    >>> study.save("shop.hicoab")
    """

    reading: Reading
    recipe: Recipe = field(default_factory=Recipe)
    fits: dict[Method, Fit] = field(default_factory=dict)
    replays: dict[Method, Replay] = field(default_factory=dict)
    plan: Plan | None = None
    names_by_method: dict[Method, tuple[str, ...]] = field(default_factory=dict)
    scenarios: tuple[Scenario, ...] = ()
    geojson: bytes = b""
    pilots: tuple[Pilot, ...] = ()
    backdating: Backdating | None = None

    def __post_init__(self) -> None:
        # The recipe records what was guessed, so that next month's file is read the same way.
        object.__setattr__(self, "recipe", replace(self.recipe, intake=self.reading.options))

    def __repr__(self) -> str:
        held = {"fitted": self.fit, "planned": self.plan, "replayed": self.replay}
        done = [step for step, result in held.items() if result is not None]
        return f"<Study of {self.history.name!r}: {', '.join(['read', *done])}>"

    @classmethod
    def read(
        cls,
        files: File | Sequence[File],
        recipe: Recipe | None = None,
        products: File | None = None,
        locations: File | None = None,
        progress: Progress = silent,
    ) -> "Study":
        """Read sales files, with optional product and location tables, as `recipe` says."""
        recipe = Recipe() if recipe is None else recipe
        if not isinstance(recipe, Recipe):
            raise InputError("The recipe must be a Recipe. Make one with Recipe.from_toml(text).")
        tables = [None if table is None else as_source(table) for table in (products, locations)]
        return cls(
            read_sales(as_sources(files), recipe.intake, tables[0], tables[1], progress), recipe
        )

    @classmethod
    def open(cls, file: str | PathLike[str] | bytes) -> "Study":
        """A saved study, from its path or its content. Nothing is refitted."""
        source, name = (file, "This file") if isinstance(file, bytes) else (Path(file), str(file))
        study = saved_file.unpack(source, saved_types(Study), name)
        if not isinstance(study, cls):
            raise InputError(f"{name} does not hold a study.")
        return study

    def save(self, path: str | PathLike[str]) -> None:
        """Write the study as one file. If that fails, a file already at `path` is unharmed."""
        write_atomically(Path(path), self.to_bytes())

    def to_bytes(self) -> bytes:
        return saved_file.pack(self, saved_types(Study))

    @property
    def history(self) -> SalesHistory:
        return self.reading.history

    @property
    def fit(self) -> Fit | None:
        return self.fits.get(self.recipe.method)

    @property
    def replay(self) -> Replay | None:
        return self.replays.get(self.recipe.method)

    @property
    def pilot(self) -> Pilot | None:
        """The latest test in the shops."""
        return self.pilots[-1] if self.pilots else None

    @property
    def factor_names(self) -> tuple[str, ...]:
        """The user's names for the first factors of Θ; empty text where one has none."""
        return self.names_by_method.get(self.recipe.method, ())

    @cached_property
    def offers(self) -> Offers:
        return with_tests(self.history, self._inferred_offers, evidence(self.history, self.pilots))

    @cached_property
    def _inferred_offers(self) -> Offers:
        return infer_offers(self.history, self.recipe.offer)

    @cached_property
    def plan_levers(self) -> list[str]:
        """The levers that the planning model reads. The rest have no effect on a plan."""
        return line_levers(self.history, self.recipe.lines)

    @cached_property
    def factors(self) -> Factors | None:
        if self.fit is None:
            return None
        return describe_factors(self.fit, self.recipe.factors)

    @cached_property
    def _planner(self) -> PracticalPlanner:
        return steps.planner_after_tests(self)

    @cached_property
    def tastes(self) -> Tastes:
        return find_tastes(self.history, self.offers, self.recipe)

    @cached_property
    def taste_names(self) -> dict[str, str]:
        if not (any(self.factor_names) and self.fit and self.factors):
            return self.recipe.factors.names
        given = inherited_names(self.factor_names, self.tastes, self.fit, self.factors.varimax)
        return given | self.recipe.factors.names

    def stage(self) -> Stage:
        """The period to plan. The product-lines model must be fitted."""
        return Stage(self.history, self.offers, self.fits["lines"], self.recipe)

    def factor_table(self) -> pd.DataFrame:
        """Each factor's `name`, `sentence`, `steady` and `money`, from the most money moved."""
        return factor_table(self.tastes, self.taste_names)

    def location_groups(self) -> pd.DataFrame:
        """Each `location` and its `group`, with the edits in the recipe."""
        return group_table(self.tastes, self.recipe.factors)

    def with_recipe(self, recipe: Recipe) -> "Study":
        """Change choices, discarding exactly the results that depend on them.

        `recipe.intake` is ignored, as the files are not kept: use `read` to read them another way.
        """
        return self._with(recipe=recipe, **dependence.results_under(recipe, self))

    def with_factor_names(self, names: Iterable[str]) -> "Study":
        return self._with(names_by_method=self.names_by_method | {self.recipe.method: tuple(names)})

    def with_scenarios(self, scenarios: Iterable[Scenario]) -> "Study":
        return self._with(scenarios=tuple(scenarios))

    def with_geojson(self, content: bytes) -> "Study":
        return self._with(geojson=content)

    def with_pilots(self, pilots: Iterable[Pilot]) -> "Study":
        return self._with(pilots=tuple(pilots))

    def with_tests_of(self, other: "Study") -> "Study":
        """Take over the tests that `other` has made in these shops, and read them again."""
        if not other.pilots:
            return self
        return steps.with_tests_read(self, self._inferred_offers, other.pilots)

    def with_test(self, *, progress: Progress = silent, **choices: Any) -> "Study":
        """Design a test, in place of any unfinished one. `choices` are those of a `PilotSpec`."""
        return steps.with_new_test(self, PilotSpec(**choices), progress)

    def schedule(self) -> pd.DataFrame:
        """Every shelf in every period of the latest test."""
        return schedule(self.history, latest(self.pilots), self.plan_levers)

    def with_test_sales(self, files: File | Sequence[File], progress: Progress = silent) -> "Study":
        """`with_sales` for a study with a test. Sales that it already has only raise a warning."""
        return steps.with_test_sales(self, as_sources(files), progress)

    def with_results_of(self, other: "Study") -> "Study":
        """Add the results that `other` has and this lacks, where they hold under this recipe."""
        if other.reading is not self.reading:
            return self
        valid = other.with_recipe(self.recipe)
        return self._with(
            fits=valid.fits | self.fits,
            replays=valid.replays | self.replays,
            plan=self.plan or valid.plan,
        )

    def with_sales(self, files: File | Sequence[File], progress: Progress = silent) -> "Study":
        """Add later sales, read any test in them, and refit. Replays and the plan lapse."""
        reading = append_sales(self.reading, as_sources(files))
        later = Study(reading, self.recipe, scenarios=self.scenarios, geojson=self.geojson)
        later = later.with_tests_of(self)
        share = 1 / max(len(self.fits), 1)
        for done, (method, fit) in enumerate(self.fits.items()):
            later = later._refit(method, portion(progress, done * share, (done + 1) * share), fit)
            if any(names := self.names_by_method.get(method, ())):
                fits = fit, later.fits[method]
                old, new = (describe_factors(each, self.recipe.factors) for each in fits)
                names = carried_names(names, old.varimax, new.varimax)
                later = later._with(names_by_method=later.names_by_method | {method: names})
        return later

    def fitted(self, progress: Progress = silent, method: Method | None = None) -> "Study":
        """Fit and validate `method`, by default the recipe's."""
        method = method or self.recipe.method
        return self if method in self.fits else self._refit(method, progress)

    def planned(self, progress: Progress = silent) -> "Study":
        """Find the best shelves under the recipe's rules, always with the product-lines model."""
        if self.plan is not None:
            return self
        study, rest = self._prepared("lines", progress)
        history, pilots = study.history, study.pilots
        if study.recipe.plan.practical:
            plan = study._planner.plan(rest)
        else:
            barred = standing.barred_moves(history, pilots)
            plan = make_plan(history, study.offers, study.fits["lines"], study.recipe, rest, barred)
        return study._with(plan=standing.with_test_evidence(plan, history, pilots))

    def reviewed(self, choices: Iterable[PlanChoice]) -> "Study":
        """The practical plan with these decisions accepted, rejected or locked, and no others."""
        study = self.planned()
        assert study.plan is not None
        plan = study._planner.reviewed(study.plan, tuple(choices))
        plan = standing.with_test_evidence(plan, study.history, study.pilots)
        return study._with(recipe=replace(study.recipe, plan=plan.spec), plan=plan)

    def export(
        self, catalogue: File, location: str | None = None, accepted: bool = False
    ) -> ShopImport:
        """A Shopify, Square or WooCommerce product export, with the plan's changes made in it."""
        export = as_source(catalogue)
        return plan_import(self.history, self.offers, self.plan, export, location, accepted)

    def replayed(
        self, progress: Progress = silent, on_trial: Callable[[Replay], None] | None = None
    ) -> "Study":
        """Replay history with HiCCAB in charge. `on_trial` is given the trials finished so far."""
        if self.replay is not None:
            return self
        method = self.recipe.method
        run = replay_lines if method == "lines" else replay_paper
        study, rest = self._prepared(method, progress)
        replay = run(study.history, study.offers, study.fits[method], study.recipe, rest, on_trial)
        return study._with(replays=study.replays | {method: replay})

    def backdated_from(
        self, start: str, scenario: str = "", progress: Progress = silent
    ) -> "Study":
        """Ask what the plan, or a saved scenario, would have earned from the date `start` on."""
        asked = Backdating.of(self.history, start, scenario)
        require_known("scenario", [scenario] * bool(scenario), [s.name for s in self.scenarios])
        study = self.fitted(progress, "lines") if scenario else self.planned(progress)
        return study.with_backdating(asked)

    def with_backdating(self, asked: Backdating | None) -> "Study":
        return self._with(backdating=asked)

    @cached_property
    def backdated(self) -> Backdated | None:
        if self.backdating is None or "lines" not in self.fits:
            return None
        return backdate(self.stage(), self.plan, self.scenarios, self.backdating)

    def predict(self, actions: File) -> pd.DataFrame:
        """The `expected` reward for each `date` and `location` in a file of actions.

        The file is laid out like the sales file, less its outcomes. Doubts about it, such as
        products that have no history, are raised as warnings.
        """
        return expected_rewards(self, as_source(actions))

    def _refit(self, method: Method, progress: Progress, warm: Fit | None = None) -> "Study":
        if self.recipe.reward == "profit" and not self.history.has_costs:
            raise InputError(
                "Profit needs costs, and these files have none. "
                "Give a column the role of cost, or choose revenue."
            )
        given = self.history, self.offers, replace(self.recipe, method=method), progress, warm
        if method == "lines":
            fit = fit_line_method(*given, tests=evidence(self.history, self.pilots))
        else:
            fit = fit_paper_method(*given)
        return self._with(fits=self.fits | {method: fit})

    def _prepared(self, method: Method, progress: Progress) -> tuple["Study", Progress]:
        """The study with `method` fitted, and the stretch of `progress` that is left."""
        if method in self.fits:
            return self, progress
        return self._refit(method, portion(progress, 0, 0.5)), portion(progress, 0.5, 1)

    def _with(self, **changes: Any) -> "Study":
        """A changed copy, which inherits whatever was worked out here and still holds."""
        study = replace(self, **changes)
        held = dependence.still_worked_out(self, study) & vars(self).keys()
        vars(study).update({name: vars(self)[name] for name in held})
        return study
