"""A study's story, in the pages' own sentences and figures, so that every number agrees."""

from dataclasses import dataclass, replace

from hicoab_core.errors import InputError
from hicoab_core.features.choices import require_known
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
)
from hicoab_core.present.sentences import overview
from hicoab_core.present.sentences.verdict import SIMULATED
from hicoab_core.study.study import Study

USUAL_TITLE = "What to stock, at what price, and why"
SECTIONS = {
    "ledger": "What tests have shown",
    "answer": "The answer",
    "changes": "What to change",
    "promotions": "Promotions",
    "drivers": "What drives sales",
    "replay": "Replay against history",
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


def tell(study: Study, brief: Brief, maps: bool = False, loadings: bool = True) -> Story:
    """The sections asked for, less any that the study has no results for.

    The sheet of `loadings` takes seconds to rotate, and only a workbook shows it.
    """
    if study.fit is None:
        raise InputError("This study has not been fitted, so there is nothing to report.")
    known = [scenario.name for scenario in study.scenarios]
    require_known("scenario", brief.scenarios or (), known)
    parts = {
        "ledger": ledger.parts(study),
        "answer": answer.parts(study, study.fit),
        "drivers": drivers.parts(study, study.fit, maps, loadings),
        "changes": changes.parts(study, known if brief.scenarios is None else brief.scenarios),
        "promotions": promotions.parts(study),
        "replay": replay.parts(study),
        "accuracy": accuracy.parts(study, study.fit),
        "assumptions": assumptions.parts(study, study.fit),
    }
    asked = {key: Section.of(n, parts[key]) for key, n in SECTIONS.items() if key in brief.sections}
    if "changes" in asked and not ("promotions" in asked and asked["promotions"].findings):
        # A meeting has room for a second slide on the plan, unless promotions need it.
        asked["changes"] = replace(asked["changes"], leading=2)
    told = tuple(section for section in asked.values() if section.findings)
    if not told:
        raise InputError("The study has no results for the sections chosen. Choose others.")
    return Story(
        title=brief.title.strip() or USUAL_TITLE,
        scope=overview.scope(study),
        caution=SIMULATED if study.history.simulated else "",
        sections=told,
    )
