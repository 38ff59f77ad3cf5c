"""A sales history, a recipe and their results."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hicoab_core.demand.fit import fit_line_method
from hicoab_core.demand.lines import line_levers
from hicoab_core.demand.model import LineModel
from hicoab_core.demand.randomised import with_tests
from hicoab_core.errors import InputError
from hicoab_core.evidence.fit import Fit, Method
from hicoab_core.factors import listing
from hicoab_core.factors.finding import Factors, search_history
from hicoab_core.factors.groups import group_table, store_groups
from hicoab_core.factors.layout import ThetaLayout
from hicoab_core.factors.listing import carried_names, inherited_names
from hicoab_core.factors.loadings import Loadings, describe_loadings
from hicoab_core.factors.theta_factors import with_theta
from hicoab_core.features.availability import infer_offers
from hicoab_core.features.choices import require_known
from hicoab_core.files import write_atomically
from hicoab_core.forecasts.forecaster import SERVICE_LEVEL, Forecaster, SalesForecast
from hicoab_core.forecasts.prediction import expected_rewards, read_planned
from hicoab_core.paper.fit import fit_paper_method
from hicoab_core.paper.model import PaperModel
from hicoab_core.planning.decisions import Action, PlanChoice
from hicoab_core.planning.handover.imports import ShopImport, plan_import
from hicoab_core.planning.practical.planner import PracticalPlanner
from hicoab_core.planning.recommend import make_plan
from hicoab_core.planning.results import Plan
from hicoab_core.planning.scenarios import Scenario
from hicoab_core.planning.stage import CalendarFollower, Stage
from hicoab_core.planning.whatif import WhatIf
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.promotions.calendar import CalendarPlanner, PromotionCalendar
from hicoab_core.promotions.draft import CalendarDraft, lines_of_file
from hicoab_core.promotions.ledger import PromotionLedger, PromotionRecord
from hicoab_core.promotions.saved import CalendarLines, SavedCalendar
from hicoab_core.replay.backdating import Backdated, Backdating, backdate
from hicoab_core.replay.lines.run import replay_lines
from hicoab_core.replay.paper.run import replay_paper
from hicoab_core.replay.real_changes import RealChanges, replay_real_changes
from hicoab_core.replay.results import Replay, latest_runs
from hicoab_core.review.aims import AimCurve, aim_is_open, aimed
from hicoab_core.review.findings import Review, ShopFinding
from hicoab_core.review.modelled import price_response, tastes
from hicoab_core.review.promotions import judge_promotions
from hicoab_core.review.shop import measure_shop
from hicoab_core.review.to_do import ToDo, periods_a_year, plan_steps, promotion_steps
from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.sources import File, as_source, as_sources
from hicoab_core.sales.history import Offers, SalesHistory
from hicoab_core.sales.later.actions import Actions
from hicoab_core.sales.later.merging import only_extends
from hicoab_core.sales.later.updates import NothingNewError, append_sales, warn_of_overlaps
from hicoab_core.sales.reading import read_sales
from hicoab_core.shop_tests import standing
from hicoab_core.shop_tests.lessons import evidence
from hicoab_core.shop_tests.proposals import Candidates, NextAction, drafted, next_action
from hicoab_core.shop_tests.record import ShopTest, ShopTestSpec
from hicoab_core.shop_tests.schedule import schedule
from hicoab_core.study.dependence import cached_while, inherit_cached, stored_results, stored_while
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.storage import saved_file
from hicoab_core.study.storage.saved_values import saved_types

FITTED_MODELS = LineModel, PaperModel
"""What `Fit.model` can be. A study file may hold these, and what `Study`'s annotations lead to."""


def _loading_inputs(recipe: Recipe, method: Method) -> object:
    return recipe.fit_inputs(method), recipe.factors.rotation


def _planner_inputs(study: "Study") -> tuple[Any, ...]:
    """Return what the planner depends on. That leaves out the review, which it makes quick."""
    unreviewed = replace(study.recipe, plan=replace(study.recipe.plan, choices=()))
    return study.fits.get("lines"), study._readouts, unreviewed, study.saved_calendar


def _aim_inputs(study: "Study") -> object:
    *shared, recipe, calendar = _planner_inputs(study)
    return shared, calendar, replace(recipe, plan=aimed(recipe.plan, 0.0))


def _profit_inputs(recipe: Recipe) -> object:
    margins = recipe.plan.margin, recipe.plan.category_margins
    return recipe.fit_inputs("lines"), recipe.promotions, margins


def _ledger_inputs(study: "Study") -> object:
    money = _profit_inputs(study.recipe), study.recipe.plan.rules
    return study.fits.get("lines"), study._readouts, money


def _draft_inputs(study: "Study") -> object:
    return _ledger_inputs(study), study.calendar_draft, study.recipe.calendar.periods


def _backdating_inputs(study: "Study") -> object:
    return _planner_inputs(study), study.plan, study.scenarios, study.backdating


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A sales history, a recipe and their results, which pages, commands and reports all read.

    A study never changes: each step returns a new one, doing any missing step before it and
    nothing that is already done. docs/interface.md lists the members that are public.

    Examples
    --------
    >>> study = Study.read("sales.csv", products="products.csv").planned()
    >>> study.save("shop.hicoab")
    """

    reading: Reading
    recipe: Recipe = field(default_factory=Recipe)
    fits: dict[Method, Fit] = field(default_factory=dict, metadata=stored_while(Recipe.fit_inputs))
    replays: dict[Method, Replay] = field(
        default_factory=dict, metadata=stored_while(Recipe.replay_inputs)
    )
    plan: Plan | None = field(default=None, metadata=stored_while(Recipe.plan_inputs))
    names_by_method: dict[Method, tuple[str, ...]] = field(
        default_factory=dict, metadata=stored_while(_loading_inputs)
    )
    scenarios: tuple[Scenario, ...] = ()
    geojson: bytes = b""
    shop_tests: tuple[ShopTest, ...] = ()
    backdating: Backdating | None = None
    replay_runs: dict[Method, tuple[Replay, ...]] = field(
        default_factory=dict, metadata=stored_while(Recipe.fit_inputs)
    )
    calendar_draft: CalendarLines | None = None
    saved_calendar: SavedCalendar | None = None
    real_changes: RealChanges | None = field(default=None, metadata=stored_while(_profit_inputs))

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
        costs: File | None = None,
    ) -> "Study":
        """Read sales files as `recipe` says, with any tables of products, locations and costs.

        Parameters
        ----------
        files
            One path or several, read as one history.
        recipe
            The user's choices. Whatever it leaves out is guessed from the files.
        products, locations
            Tables with a row of attributes for each id.
        progress
            Called with the fraction done and the step's name, here and in other long steps.
        costs
            A table of unit costs by product, dated or not.
        """
        recipe = Recipe() if recipe is None else recipe
        if not isinstance(recipe, Recipe):
            raise InputError("The recipe must be a Recipe. Make one with Recipe.from_toml(text).")
        products, locations, costs = (
            None if table is None else as_source(table) for table in (products, locations, costs)
        )
        sales = as_sources(files)
        return cls(read_sales(sales, recipe.intake, products, locations, costs, progress), recipe)

    @classmethod
    def open(cls, file: str | PathLike[str] | bytes) -> "Study":
        """Open a saved study, from its path or its content. Nothing is refitted."""
        source, name = (file, "This file") if isinstance(file, bytes) else (Path(file), str(file))
        study = saved_file.unpack(source, saved_types(Study, *FITTED_MODELS), name)
        if not isinstance(study, cls):
            raise InputError(f"{name} does not hold a study.")
        if (plan := study.plan) is not None and plan.effects is None:
            # Format 1 did not store them, and its plans took the shelves as they were recorded.
            stage = replace(study.stage(), corrected=False)
            effects = stage.effects((plan.current, plan.planned), plan.gain)
            return study._with(plan=replace(plan, effects=effects))
        return study

    def save(self, path: str | PathLike[str]) -> None:
        """Write the study as one file. If that fails, a file already at `path` is unharmed."""
        write_atomically(Path(path), self.to_bytes())

    def to_bytes(self) -> bytes:
        return saved_file.pack(self, saved_types(Study, *FITTED_MODELS))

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
    def shop_test(self) -> ShopTest | None:
        """The latest test in the shops."""
        return self.shop_tests[-1] if self.shop_tests else None

    @property
    def pilots(self) -> tuple[ShopTest, ...]:
        """The released name of `shop_tests`."""
        return self.shop_tests

    @property
    def pilot(self) -> ShopTest | None:
        """The released name of `shop_test`."""
        return self.shop_test

    @property
    def _readouts(self) -> list[object]:
        return [test.readout for test in self.shop_tests if test.readout]

    @property
    def loading_names(self) -> tuple[str, ...]:
        """The user's names for the first factors of Θ; empty text where one has none."""
        return self.names_by_method.get(self.recipe.method, ())

    @cached_while(lambda study: (study.recipe.offer, study._readouts))
    def offers(self) -> Offers:
        return with_tests(
            self.history, self._inferred_offers, evidence(self.history, self.shop_tests)
        )

    @cached_while(lambda study: study.recipe.offer)
    def _inferred_offers(self) -> Offers:
        return infer_offers(self.history, self.recipe.offer)

    @cached_property
    def plan_levers(self) -> list[str]:
        """The levers that the planning model reads. The rest have no effect on a plan."""
        return line_levers(self.history, self.recipe.lines)

    @cached_while(lambda study: (study.fit, study.recipe.factors.rotation))
    def loadings(self) -> Loadings | None:
        if self.fit is None:
            return None
        return describe_loadings(self.fit, self.recipe.factors)

    @cached_while(_planner_inputs)
    def _planner(self) -> PracticalPlanner:
        return PracticalPlanner(standing.with_roll_out(self._stage_after_tests(), self.shop_tests))

    @cached_while(lambda study: study.recipe.factor_inputs())
    def searched_factors(self) -> Factors:
        """The factors that need no fit, which is all that store groups and plans use."""
        return search_history(self.history, self.offers, self.recipe.factor_inputs())

    @cached_while(lambda study: (study.fit, study.recipe.factor_inputs()))
    def factors(self) -> Factors:
        searched = self.searched_factors
        return searched if self.fit is None else with_theta(searched, self.fit, self.offers)

    @cached_property
    def _inherited_names(self) -> dict[str, str]:
        if not (any(self.loading_names) and self.fit and self.loadings):
            return {}
        layout = ThetaLayout(self.fit.model, self.history, self.offers)
        return inherited_names(self.loading_names, self.loadings.varimax, self.factors, layout)

    @property
    def factor_names(self) -> dict[str, str]:
        return self._inherited_names | self.recipe.factors.names

    @cached_property
    def factor_entries(self) -> list[listing.Entry]:
        listed = listing.entries(self.factors, self.factor_names)
        if any(self.loading_names) and self.loadings:
            shown = self._inherited_names.values()
            listed += listing.raw_entries(self.loadings.varimax, self.loading_names, shown)
        return listed

    def stage(self) -> Stage:
        """Return the period to plan. The product-lines model must be fitted."""
        given = self.history, self.offers, self.fits["lines"], self.recipe.plan_inputs()
        return Stage(*given, self._store_groups, follow_calendar=self._follow_calendar)

    def what_if(self, progress: Progress = silent) -> WhatIf:
        """Return what answers scenarios, fitting the product-lines model if need be."""
        return WhatIf(self.fitted(progress, "lines").stage(), self.plan)

    def candidates(self) -> Candidates:
        """Return what could be tested in the shops."""
        return Candidates(
            history=self.history,
            offers=self.offers,
            shop_tests=self.shop_tests,
            spec=self.recipe.plan,
            reward=self.recipe.plan.aim or self.recipe.reward,
            plan=self.plan,
            scenarios=self.scenarios,
            planned=self._plan_to_test,
            what_if=self.what_if,
            calendar=self.saved_calendar.lines if self.saved_calendar else None,
            draft=lambda: self.calendar_planner.draft,
        )

    def next_action(self, plan: Plan) -> NextAction:
        """Return the shelves to run next period: a running test's, or else the plan's."""
        return next_action(self.candidates(), plan, self.recipe.replay)

    def review(self) -> Review:
        """Return what the sales show about the shop. Promotions and tastes need a fit."""
        judged = self._modelled_findings if "lines" in self.fits else ()
        liked = tastes(self.factors, self.factor_names) if self.fit else ()
        return Review.of([*self._measured_findings, *judged, *liked])

    @cached_while(lambda study: study.recipe.offer)
    def _measured_findings(self) -> tuple[ShopFinding, ...]:
        return measure_shop(self.reading, self._inferred_offers)

    @cached_while(_ledger_inputs)
    def _modelled_findings(self) -> tuple[ShopFinding, ...]:
        promotions = judge_promotions(self.reading, self.promotion_ledger)
        return *promotions, *price_response(self.fits["lines"])

    def factor_table(self) -> pd.DataFrame:
        """Return each factor's `name`, `sentence`, `steady`, `money`, `source` and `kind`.

        They run from the most money moved. Before a fit, the `source` of each is "history".
        """
        return listing.factor_table(self.factor_entries)

    def factor_loadings(self) -> pd.DataFrame:
        """Return each `factor`'s `loading` on every `label`, on each `side` that it has."""
        return listing.loading_table(self.factors, self.factor_entries)

    def location_groups(self) -> pd.DataFrame:
        """Return each `location` and its `group`, with the edits in the recipe."""
        return group_table(self.searched_factors, self.recipe.factors)

    def with_recipe(self, recipe: Recipe) -> "Study":
        """Change choices, discarding exactly the results that depend on them.

        `recipe.intake` is ignored, as the files are not kept: use `read` to read them another way.
        """
        return self._with(recipe=recipe, **stored_results(self, recipe))

    def with_loading_names(self, names: Iterable[str]) -> "Study":
        return self._with(names_by_method=self.names_by_method | {self.recipe.method: tuple(names)})

    def with_scenarios(self, scenarios: Iterable[Scenario]) -> "Study":
        return self._with(scenarios=tuple(scenarios))

    def with_geojson(self, content: bytes) -> "Study":
        return self._with(geojson=content)

    def with_shop_tests(self, shop_tests: Iterable[ShopTest]) -> "Study":
        return self._with(shop_tests=tuple(shop_tests))

    def with_tests_of(self, other: "Study") -> "Study":
        """Take over the tests that `other` has made in these shops, and read them again."""
        if not other.shop_tests:
            return self
        tests = standing.reread(self.history, self._inferred_offers, other.shop_tests)
        spec = standing.without_refuted_choices(self.recipe.plan, self.history, tests)
        return self.with_recipe(replace(self.recipe, plan=spec)).with_shop_tests(tests)

    def with_test(self, *, progress: Progress = silent, **choices: Any) -> "Study":
        """Design a test, in place of any unfinished one.

        Parameters
        ----------
        **choices
            The fields of a `ShopTestSpec`, such as `periods` or `design="decisions"`.
        """
        study = self.with_shop_tests(standing.stopped(self.shop_tests))
        designed = drafted(study.candidates(), ShopTestSpec(**choices), progress)
        return study.with_shop_tests((*study.shop_tests, designed))

    def schedule(self) -> pd.DataFrame:
        """Return every shelf in every period of the latest test."""
        latest = standing.latest(self.shop_tests)
        return schedule(self.history, latest, self.plan_levers, self._follow_calendar)

    def with_test_sales(
        self, files: File | Sequence[File], progress: Progress = silent, *, replace: bool = False
    ) -> "Study":
        """Add a test's sales as `with_sales` does, but only warn if none of them is new."""
        standing.latest(self.shop_tests)
        sources = as_sources(files)
        try:
            return self.with_sales(sources, progress, replace=replace) if sources else self
        except NothingNewError as error:
            warnings.warn(str(error), stacklevel=2)
            return self

    def with_results_of(self, other: "Study") -> "Study":
        """Add the results that `other` has and this lacks, where they hold under this recipe."""
        if other.reading is not self.reading:
            return self
        valid = other.with_recipe(self.recipe)
        runs = {
            method: latest_runs(*self.replay_runs.get(method, ()), *theirs)
            for method, theirs in valid.replay_runs.items()
        }
        return self._with(
            replay_runs=self.replay_runs | runs,
            fits=valid.fits | self.fits,
            replays=valid.replays | self.replays,
            real_changes=self.real_changes or valid.real_changes,
            plan=self.plan or (valid.plan if other.saved_calendar is self.saved_calendar else None),
        )

    def with_sales(
        self, files: File | Sequence[File], progress: Progress = silent, *, replace: bool = False
    ) -> "Study":
        """Add later sales, read any test in them, and refit. Replays and the plan lapse.

        Parameters
        ----------
        files
            One path or several, laid out like the study's own sales.
        replace
            Whether the files restate periods that the study has. If not, the study's figures stay
            wherever the two overlap, with a warning.
        """
        reading = append_sales(self.reading, as_sources(files), restate=replace)
        warn_of_overlaps(reading)
        if reading.history is self.history:
            return self._with(reading=reading)
        # An earlier fit's checks may stand only while the periods that they tested are unchanged.
        resume = not replace and only_extends(self.history, reading.history)
        later = Study(reading, self.recipe, scenarios=self.scenarios, geojson=self.geojson)
        calendars = {"calendar_draft": self.calendar_draft, "saved_calendar": self.saved_calendar}
        later = later._with(**calendars).with_tests_of(self)
        share = 1 / max(len(self.fits), 1)
        for done, (method, fit) in enumerate(self.fits.items()):
            part = portion(progress, done * share, (done + 1) * share)
            later = later._refit(method, part, fit if resume else None)
            if any(names := self.names_by_method.get(method, ())):
                fits = fit, later.fits[method]
                old, new = (describe_loadings(each, self.recipe.factors) for each in fits)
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
        history, shop_tests = study.history, study.shop_tests
        if study.recipe.plan.practical:
            plan = study._planner.plan(rest)
        else:
            plan = make_plan(study._stage_after_tests(), rest)
        return study._with(plan=standing.with_test_evidence(plan, history, shop_tests))

    def best_planned(self, progress: Progress = silent) -> "Study":
        """Plan as the dashboard does: under the aim that is worth more, if none has been chosen."""
        if self.plan or self.replay or not aim_is_open(self.recipe.plan, self.recipe.reward):
            return self.planned(progress)
        study, rest = self._prepared("lines", progress)
        return study.with_plan(study.aim_curve.best(rest))

    def with_plan(self, plan: Plan) -> "Study":
        return self.with_recipe(replace(self.recipe, plan=plan.spec))._with(plan=plan)

    @cached_while(_aim_inputs)
    def aim_curve(self) -> AimCurve:
        return AimCurve(self._stage_after_tests(), self.shop_tests)

    @cached_while(lambda study: study.plan)
    def periods_a_year(self) -> dict[Action, float]:
        return periods_a_year(self._promotion_record, self.plan) if self.plan else {}

    @cached_while(lambda study: (study.plan, _draft_inputs(study), study.recipe.calendar))
    def to_do(self) -> list[ToDo]:
        steps = list(plan_steps(self.plan, self.periods_a_year))
        if "lines" in self.fits and self.promotion_ledger.assessment.verdict != "unsupported":
            steps += promotion_steps(self.calendar(), self.plan)
        return sorted(steps, key=lambda step: step.merit, reverse=True)

    def reviewed(self, choices: Iterable[PlanChoice]) -> "Study":
        """Make the practical plan with exactly these decisions accepted, rejected or locked."""
        study = self.planned()
        assert study.plan is not None
        plan = study._planner.reviewed(study.plan, tuple(choices))
        plan = standing.with_test_evidence(plan, study.history, study.shop_tests)
        return study._with(recipe=replace(study.recipe, plan=plan.spec), plan=plan)

    def export(
        self,
        catalogue: File,
        location: str | None = None,
        accepted: bool = False,
        tax_factor: float | None = None,
    ) -> ShopImport:
        """Return a shop system's product export with the plan's changes made in it.

        Parameters
        ----------
        catalogue
            The export, from Shopify, Square or WooCommerce.
        location
            Make only this location's changes.
        accepted
            Make only the decisions that were accepted.
        tax_factor
            The catalogue's prices over the sales', such as 1.2 where only it includes a 20% tax.
        """
        export = as_source(catalogue)
        return plan_import(
            self.history, self.offers, self.plan, export, location, accepted, tax_factor
        )

    def replayed(
        self, progress: Progress = silent, on_trial: Callable[[Replay], None] | None = None
    ) -> "Study":
        """Replay history with HiCCAB in charge. `on_trial` is given the trials finished so far."""
        if self.replay is not None:
            return self
        method = self.recipe.method
        study, rest = self._prepared(method, progress)
        given = study.history, study.offers, study.fits[method], study.recipe.replay_inputs()
        if method == "lines":
            replay = replay_lines(*given, rest, on_trial, study._store_groups)
        else:
            replay = replay_paper(*given, rest, on_trial)
        runs = {method: latest_runs(*study.replay_runs.get(method, ()), replay)}
        return study._with(
            replays=study.replays | {method: replay}, replay_runs=study.replay_runs | runs
        )

    def real_changes_replayed(self, progress: Progress = silent) -> "Study":
        """Score the changes that were really made with earlier sales, and measure each one."""
        if self.real_changes is not None:
            return self
        study, rest = self._prepared("lines", progress)
        given = study.reading, study.promotion_ledger, study.recipe.fit_inputs("lines")
        return study._with(real_changes=replay_real_changes(*given, rest))

    def backdated_from(
        self, start: str, scenario: str = "", progress: Progress = silent
    ) -> "Study":
        """Ask what the plan, or a saved scenario, would have earned from a date on.

        Parameters
        ----------
        start
            An ISO date or month, or the file's own number for a period.
        scenario
            A saved scenario's name. With none, the plan is backdated, and is made if need be.
        """
        asked = Backdating.of(self.history, start, scenario)
        require_known("scenario", [scenario] * bool(scenario), [s.name for s in self.scenarios])
        study = self.fitted(progress, "lines") if scenario else self.planned(progress)
        return study.with_backdating(asked)

    def with_backdating(self, asked: Backdating | None) -> "Study":
        return self._with(backdating=asked)

    @cached_while(_backdating_inputs)
    def backdated(self) -> Backdated | None:
        if self.backdating is None or "lines" not in self.fits:
            return None
        return backdate(self.stage(), self.plan, self.scenarios, self.backdating)

    def predict(self, actions: File) -> pd.DataFrame:
        """Return the `expected` reward for each `date` and `location` in a file of actions.

        The file is laid out like the sales file, less its outcomes. Doubts about it, such as
        products that have no history, are raised as warnings.
        """
        # The file is read first, so that a bad one costs no fit.
        read, offers = read_planned(as_source(actions), self.reading, self.offers)
        fit = self.fitted().fits[self.recipe.method]
        return expected_rewards(read, offers, fit, self.recipe.reward)

    @cached_while(lambda study: (study.fits.get("lines"), study.recipe.fit_inputs("lines")))
    def forecaster(self) -> Forecaster:
        return Forecaster.learn(self.history, self.offers, self._line_fit.model)

    @cached_while(lambda s: (s.fits.get("lines"), s.recipe.fit_inputs("lines"), s._readouts))
    def _line_fit(self) -> Fit:
        """The product-lines fit. One that had to be made here is kept for `fitted` to take."""
        return self.fitted(method="lines").fits["lines"]

    def sales_forecast(
        self,
        periods: int | None = None,
        actions: File | None = None,
        plan: bool = False,
        warn: Callable[[str], None] = warnings.warn,
    ) -> SalesForecast:
        """Forecast under today's shelves, the plan, or a file whose doubts are given to `warn`."""
        if actions is None:
            forecaster, planned = self.forecaster, self.planned().plan if plan else None
            return forecaster.of_shelves(periods, planned, self._follow_calendar)
        if plan or periods is not None:
            raise InputError("A file of actions has its own periods and shelves, so give it alone.")
        read, offers = read_planned(as_source(actions), self.reading, self.offers, warn)
        return replace(self.forecaster.of_offers(read.offers, offers), actions=read)

    def forecast(
        self,
        periods: int | None = None,
        actions: File | None = None,
        service_level: float = SERVICE_LEVEL,
        plan: bool = False,
    ) -> pd.DataFrame:
        """Return the units forecast for each line, with an 80% interval and the stock needed.

        Parameters
        ----------
        periods
            How many periods to forecast, from the end of the sales.
        actions
            A file of shelves and prices to forecast, in place of `periods` and `plan`.
        service_level
            The chance, from 0 to 1, that the stock needed covers a line's demand.
        plan
            Whether to forecast the plan's shelves rather than today's.
        """
        return self.sales_forecast(periods, actions, plan).table(service_level)

    @cached_while(lambda study: (study.fits.get("lines"), study._readouts))
    def _promotion_record(self) -> PromotionRecord:
        return PromotionRecord(self.reading, self.offers, self._line_fit.model)

    @cached_while(_ledger_inputs)
    def promotion_ledger(self) -> PromotionLedger:
        return PromotionLedger(self._promotion_record, self.recipe.promotions, self.recipe.plan)

    @cached_while(_draft_inputs)
    def calendar_planner(self) -> CalendarPlanner:
        periods = self.recipe.calendar.periods
        return CalendarPlanner(
            CalendarDraft.of(self.promotion_ledger, self.calendar_draft, periods)
        )

    def promotions(self, actions: File | None = None, **terms: float | None) -> pd.DataFrame:
        """Return each promoted product's result in each period, as `hicoab promotions` does.

        Parameters
        ----------
        actions
            A file of promotions to predict. With none, the past ones are measured.
        **terms
            `margin`, the typical one where there are no costs, and `funding`, the share of a
            discount that the supplier pays. Both are fractions.
        """
        ledger = self.with_promotion_terms(**terms).promotion_ledger
        return ledger.listed(None if actions is None else self.read_actions(actions))[1]

    def read_actions(self, actions: File) -> Actions:
        return read_planned(as_source(actions), self.reading, self.offers)[0]

    def calendar(
        self,
        draft: File | None = None,
        periods: int | None = None,
        changes: int | None = None,
        **terms: float | None,
    ) -> PromotionCalendar:
        """Propose a better promotion calendar. Whatever is not given comes from the study.

        Parameters
        ----------
        draft
            A file of actions to start from, in place of the same periods last year.
        periods, changes
            The calendar's length, and the most changes to make to the draft.
        **terms
            `margin` and `funding`, as for `promotions`.
        """
        given: dict[str, Any] = {"periods": periods, "changes": changes}
        spec = replace(self.recipe.calendar, **{k: v for k, v in given.items() if v is not None})
        study = self if periods is None else self.with_recipe(replace(self.recipe, calendar=spec))
        study = study if draft is None else study.with_draft_file(draft)
        return study.with_promotion_terms(**terms).calendar_planner.best(spec)

    def with_promotion_terms(
        self, margin: float | None = None, funding: float | None = None
    ) -> "Study":
        """State the typical margin, which plans share, or the part of a discount that is funded."""
        plan, terms = self.recipe.plan, self.recipe.promotions
        plan = plan if margin is None else replace(plan, margin=margin)
        terms = terms if funding is None else replace(terms, funding=funding)
        recipe = replace(self.recipe, plan=plan, promotions=terms)
        return self if recipe == self.recipe else self.with_recipe(recipe)

    def with_draft_file(self, draft: File) -> "Study":
        read = self.read_actions(draft)
        return self.with_draft(lines_of_file(self.promotion_ledger, read.offers))

    def with_draft(self, lines: CalendarLines | None) -> "Study":
        return self._with(calendar_draft=lines)

    def with_calendar(self, calendar: PromotionCalendar | None) -> "Study":
        """Save a calendar for plans, forecasts and tests to follow, or none. The plan lapses."""
        return self._with(saved_calendar=calendar.saved() if calendar else None, plan=None)

    def _store_groups(self) -> tuple[str, ...]:
        return store_groups(self.searched_factors, self.recipe.factors).labels

    @property
    def _follow_calendar(self) -> CalendarFollower | None:
        return self.saved_calendar.lines.followed if self.saved_calendar else None

    def _stage_after_tests(self) -> Stage:
        return replace(self.stage(), refuted=standing.barred_moves(self.history, self.shop_tests))

    def _plan_to_test(self, progress: Progress) -> tuple[Stage, Plan]:
        """Return the saved plan, or else a practical one, with its stage."""
        study = self
        if study.plan is None:
            practical = replace(self.recipe.plan, practical=True)
            study = self.with_recipe(replace(self.recipe, plan=practical)).planned(progress)
        assert study.plan is not None
        return study.stage(), study.plan

    def _refit(self, method: Method, progress: Progress, warm: Fit | None = None) -> "Study":
        if self.recipe.reward == "profit" and not self.history.has_costs:
            raise InputError(
                "Profit needs costs, and these files have none. "
                "Give a column the role of cost, or choose revenue."
            )
        given = self.history, self.offers, self.recipe.fit_inputs(method), progress, warm
        if method == "lines":
            made = None if method in self.fits else vars(self).get("_line_fit")
            fit = made or fit_line_method(*given, evidence(self.history, self.shop_tests))
        else:
            fit = fit_paper_method(*given)
        return self._with(fits=self.fits | {method: fit})

    def _prepared(self, method: Method, progress: Progress) -> tuple["Study", Progress]:
        """Return the study with `method` fitted, and the stretch of `progress` that is left."""
        if method in self.fits:
            return self, progress
        return self._refit(method, portion(progress, 0, 0.5)), portion(progress, 0.5, 1)

    def _with(self, **changes: Any) -> "Study":
        """Return a changed copy, which inherits whatever was worked out here and still holds."""
        study = replace(self, **changes)
        inherit_cached(self, study)
        return study
