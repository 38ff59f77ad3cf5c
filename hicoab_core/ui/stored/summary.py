"""What the list of studies says of each one."""

import json
from typing import NamedTuple

from hicoab_core.present import formats
from hicoab_core.study.study import Study


class StudySummary(NamedTuple):
    name: str
    scope: str
    stage: str
    simulated: bool


UNREADABLE = StudySummary("A study that cannot be opened", "Open it to see why", "", False)


def written(study: Study) -> str:
    """The study's summary as JSON, so that the list need not open the study."""
    history = study.history
    last = formats.period_name(history, history.period_count - 1).removeprefix("week of ")
    scope = f"{formats.extent(history)} to {last}"
    stage = "Planned" if study.plan else "Fitted" if study.fits else "Not fitted"
    return json.dumps(StudySummary(history.name, scope, stage, history.simulated))


def parsed(text: str) -> StudySummary | None:
    try:
        return StudySummary(*json.loads(text))
    except (ValueError, TypeError):
        return None
