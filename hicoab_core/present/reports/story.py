"""A study's story, in the pages' own sentences and figures, so that every number agrees."""

from dataclasses import dataclass
from itertools import chain

from hicoab_core.errors import InputError
from hicoab_core.features.choices import require_known
from hicoab_core.present import formats
from hicoab_core.present.reports.findings import Section, Story
from hicoab_core.present.reports.sections import (
    accuracy,
    answer,
    assumptions,
    changes,
    drivers,
    ledger,
    promotions,
    replay,
    review,
)
from hicoab_core.present.sentences.verdict import SIMULATED
from hicoab_core.review.findings import LEADING
from hicoab_core.study.study import Study

USUAL_TITLE = "What to stock, at what price, and why"
SECTIONS = {
    "answer": "What to do first",
    "review": "What happened",
    "drivers": "What drives sales",
    "replay": "Replay against history",
    "changes": "What to change",
    "promotions": "Promotions",
    "ledger": "How we will know",
    "accuracy": "How well the model predicts",
    "assumptions": "Assumptions",
}


@dataclass(frozen=True)
class Brief:
    """What to tell. An empty `title` is the usual one; `scenarios` of None is all of them."""

    title: str = ""
    sections: tuple[str, ...] = tuple(SECTIONS)
    scenarios: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        require_known("section", self.sections, SECTIONS)


def tell(
    study: Study,
    brief: Brief,
    maps: bool = False,
    loadings: bool = True,
    advised: Study | None = None,
) -> Story:
    """The sections asked for, less any that the study has no results for.

    The sheet of `loadings` takes seconds to rotate, and only a workbook shows it. `advised` is the
    same study with another plan, which then gives the list of what to do and the decisions.
    """
    advised = advised or study
    aside = advised.recipe != study.recipe
    if study.fit is None:
        raise InputError("This study has not been fitted, so there is nothing to report.")
    known = [scenario.name for scenario in study.scenarios]
    require_known("scenario", brief.scenarios or (), known)
    scenarios = known if brief.scenarios is None else brief.scenarios
    parts = {
        "answer": answer.parts(study, advised, study.fit),
        "review": review.parts(advised),
        "drivers": drivers.parts(study, maps, loadings),
        "replay": replay.parts(study),
        "changes": chain(changes.decisions(advised), changes.shelves(study, scenarios, aside)),
        "promotions": promotions.parts(advised),
        "ledger": chain(ledger.parts(study), ledger.coming_test(advised)),
        "accuracy": accuracy.parts(study, study.fit),
        "assumptions": assumptions.parts(study, study.fit),
    }
    leading = {"review": LEADING, "changes": 2, "accuracy": 0, "assumptions": 0}
    asked = (key for key in SECTIONS if key in brief.sections)
    sections = (Section.of(SECTIONS[key], parts[key], leading.get(key, 1)) for key in asked)
    told = tuple(section for section in sections if section.findings)
    if not told:
        raise InputError("The study has no results for the sections chosen. Choose others.")
    return Story(
        title=brief.title.strip() or USUAL_TITLE,
        scope=formats.scope(study.history),
        caution=SIMULATED if study.history.simulated else "",
        sections=told,
    )
