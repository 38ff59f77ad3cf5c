from hicoab_core.lab.samples import sample_study
from hicoab_core.present.formats import percent
from hicoab_core.present.sentences.shop_tests import PLAYED_OUT
from hicoab_core.present.text import markdown
from tests.planning.planned_shop import planned_study


def test_a_draft_is_kept_only_once_it_is_started(open_page, finish_jobs, press, current_study):
    app = finish_jobs(open_page("Test", planned_study()))
    assert app.header[0].value.count("weeks in 6 locations can answer")
    assert current_study(app).shop_tests == ()
    app = press(app, "Start this test")
    assert current_study(app).shop_test.design == "decisions"
    assert current_study(press(app, "Yes, discard it")).shop_tests == ()


def test_a_samples_shoppers_play_out_a_test(open_page, finish_jobs, press, current_study):
    study = sample_study("manicure").with_test(subject="prices", periods=28)
    app = finish_jobs(press(open_page("Test", study), "Play it out"))
    readout = current_study(app).shop_test.readout
    assert readout.complete and readout.followed > 0.9
    assert readout.lifts["units"].high < 0
    assert PLAYED_OUT in [caption.value for caption in app.caption]
    assert app.table[-1].value["Measured"].item() == markdown(percent(readout.lift, signed=True))
