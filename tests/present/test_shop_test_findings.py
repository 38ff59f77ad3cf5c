from dataclasses import replace

from hicoab_core.present.figures.shop_tests import reach
from hicoab_core.present.sentences.shop_tests import result_figures
from hicoab_core.shop_tests.inference import LiftInterval
from tests.shop_tests import bakeries


def test_a_test_that_was_not_run_shows_no_lift():
    study = bakeries.on_trial()
    ignored = study.schedule().assign(price=lambda rows: rows["product"].map(bakeries.PRICES))
    shop_test = study.with_sales(bakeries.as_file(bakeries.sold(ignored))).shop_test
    assert shop_test.readout.outcome == "not run"
    assert [(stat.label, stat.value) for stat in result_figures(shop_test, shop_test.readout)] == [
        ("Changes made", "0%"),
        ("Also made in the control", "0%"),
    ]


def test_a_large_lift_does_not_flatten_the_chart_of_what_a_test_can_find():
    study = bakeries.on_trial()
    widest = study.shop_test.alternatives["detectable"].max()

    def highest(lift):
        shop_test = replace(study.shop_test, sought=lift, promised=LiftInterval(lift, lift, lift))
        return max(max(trace.y) for trace in reach(study.history, shop_test).data)

    assert highest(1.5 * widest) == 1.5 * widest
    assert highest(20 * widest) == widest
