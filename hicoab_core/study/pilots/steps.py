"""The steps by which a study gains a test, reads it and plans after it."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

from hicoab_core.features.offers import Offers
from hicoab_core.pilots.record import Pilot, PilotSpec
from hicoab_core.progress import Progress
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.later.updates import NothingNewError
from hicoab_core.study.pilots import standing
from hicoab_core.study.pilots.proposals import drafted
from hicoab_core.study.pilots.records import latest, reread, stopped
from hicoab_core.study.plan.practical import PracticalPlanner

if TYPE_CHECKING:
    from hicoab_core.study.study import Study


def with_new_test(study: "Study", spec: PilotSpec, progress: Progress) -> "Study":
    study = study.with_pilots(stopped(study.pilots))
    return study.with_pilots((*study.pilots, drafted(study, spec, progress)))


def with_test_sales(study: "Study", files: list[Source], progress: Progress) -> "Study":
    latest(study.pilots)
    try:
        return study.with_sales(files, progress) if files else study
    except NothingNewError as error:
        warnings.warn(str(error), stacklevel=3)
        return study


def with_tests_read(study: "Study", offers: Offers, pilots: tuple[Pilot, ...]) -> "Study":
    """`offers` are as the sales alone imply them, without what the tests' schedules add."""
    pilots = reread(study.history, offers, pilots)
    recipe = standing.without_refuted_choices(study.recipe, study.history, pilots)
    return study.with_recipe(recipe).with_pilots(pilots)


def planner_after_tests(study: "Study") -> PracticalPlanner:
    stage = replace(study.stage(), refuted=standing.barred_moves(study.history, study.pilots))
    return PracticalPlanner(standing.with_roll_out(stage, study.pilots))
