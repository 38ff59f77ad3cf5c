from dataclasses import replace

from hicoab_core.pilots.inference import LiftInterval
from hicoab_core.present.figures.pilots import reach
from hicoab_core.present.sentences.pilots import result_figures
from tests.pilots import bakeries


def test_a_test_that_was_not_run_shows_no_lift():
    study = bakeries.on_trial()
    ignored = study.schedule().assign(price=lambda rows: rows["product"].map(bakeries.PRICES))
    pilot = study.with_sales(bakeries.as_file(bakeries.sold(ignored))).pilot
    assert pilot.readout.outcome == "not run"
    assert [(stat.label, stat.value) for stat in result_figures(pilot, pilot.readout)] == [
        ("Changes made", "0%"),
        ("Also made in the control", "0%"),
    ]


def test_a_large_lift_does_not_flatten_the_chart_of_what_a_test_can_find():
    study = bakeries.on_trial()
    widest = study.pilot.alternatives["detectable"].max()

    def highest(lift):
        pilot = replace(study.pilot, sought=lift, promised=LiftInterval(lift, lift, lift))
        return max(max(trace.y) for trace in reach(study.history, pilot).data)

    assert highest(1.5 * widest) == 1.5 * widest
    assert highest(20 * widest) == widest
