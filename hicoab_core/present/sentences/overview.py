"""What a study covers, and the heading of its review."""

from hicoab_core.present import formats
from hicoab_core.study.study import Study

NOTHING_CLEAR = "Nothing in these sales stands out from their usual ups and downs"


def scope(study: Study) -> str:
    """The study's name, size and dates in one sentence."""
    history = study.history
    first, last = (formats.period_phrase(history, at) for at in (0, history.period_count - 1))
    return (
        f"{history.name}: {formats.count(len(history.products), 'product')} in "
        f"{formats.count(len(history.locations), 'location')}, from {first} to {last}."
    )
