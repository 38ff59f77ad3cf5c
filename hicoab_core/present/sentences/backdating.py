"""What a plan or scenario would have earned had it started earlier, in words."""

from hicoab_core.present import formats
from hicoab_core.present.gain_sources import GainSources, months
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.replay.backdating import Backdated
from hicoab_core.study.study import Study

ESTIMATED = "Estimated by the fitted model"


def headline(study: Study, found: Backdated) -> str:
    """Say what would have been earned. An unsupported gain is never quoted."""
    start = formats.period_phrase(study.history, int(found.cells["period"].iloc[0]))
    if not found.in_force:
        return f"From {start}, {found.name} would have changed nothing"
    if _withheld(found):
        return f"This history cannot show what {found.name} would have earned"
    amount = formats.money(abs(found.gain), study.history.currency)
    outcome = f"{'added' if found.gain >= 0 else 'lost'} about {amount} of {found.reward}"
    doubt = ", on weak evidence" if found.assessment.verdict == "weak" and found.gain > 0 else ""
    return f"From {start}, {found.name} would have {outcome}{doubt}"


def caveat(found: Backdated) -> str:
    return (
        f"{ESTIMATED}, starting from your real takings. It is hindsight: the model has seen "
        "these sales. Temporary price cuts stay as they were run."
    )


def key_figures(study: Study, found: Backdated) -> tuple[Stat, ...]:
    history, taken = study.history, float(found.cells["run"].sum())
    periods = found.cells["period"].unique()
    first, last = months(history, periods[[0, -1]])
    span = formats.count(len(periods), history.period_length)
    really = Stat(
        f"{found.reward.capitalize()} as run",
        formats.money(taken, history.currency),
        f"{span}, {first} to {last}" if history.first_number is None and first != last else span,
    )
    in_force = Stat(
        "Changes in force",
        f"{found.in_force:.0%}",
        f"In the average {history.period_length}",
        "A change counts only when it differs from what was run and could be made: the product "
        "was on sale then, and not on a temporary price cut.",
    )
    sources = gain_sources(study, found)
    if sources is None:
        return really, in_force
    low, gain, high = (
        formats.money(amount, history.currency, signed=True)
        for amount in (found.low, found.gain, found.high)
    )
    change = formats.percent(found.gain / abs(taken) if taken else float("nan"), signed=True)
    extra = Stat(found.reward.capitalize(), change, f"{gain}; 90% interval {low} to {high}")
    return extra, *sources.other_measure(), really, in_force


def gain_sources(study: Study, found: Backdated) -> GainSources | None:
    if _withheld(found) or not found.in_force:
        return None
    return GainSources(study, found.cells, found.reward, ESTIMATED)


def _withheld(found: Backdated) -> bool:
    return found.assessment.verdict == "unsupported"
