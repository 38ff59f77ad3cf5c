from hicoab_core.present.sentences.shop_tests import result_figures
from tests.shop_tests import bakeries


def test_a_test_that_was_not_run_shows_no_lift():
    study = bakeries.on_trial()
    ignored = study.schedule().assign(price=lambda rows: rows["product"].map(bakeries.PRICES))
    shop_test = study.with_sales(bakeries.as_file(bakeries.sold(ignored))).shop_test
    assert shop_test.readout.outcome == "not run"
    stats = result_figures(study.history, shop_test, shop_test.readout)
    assert [(stat.label, stat.value) for stat in stats] == [
        ("Changes made", "0%"),
        ("Also made in the control", "0%"),
    ]
