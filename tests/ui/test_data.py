import pytest

from hicoab_core.present.text import without_flags
from hicoab_core.sales.template import TEMPLATE

UNCLEAR = b"date,product,price,units\n01/02/2024,Tea,2,3\n03/02/2024,Tea,2,5\n04/02/2024,Tea,2,5\n"


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


@pytest.fixture
def press(finish_jobs):
    return lambda app, label: finish_jobs(labelled(app.button, label).click().run())


@pytest.fixture
def upload(press):
    def uploaded(app, content, slot=0):
        app.file_uploader[slot].set_value(("upload.csv", content, "text/csv"))
        return press(app.run(), "Read the sales")

    return uploaded


@pytest.fixture
def app(open_page, upload):
    return upload(open_page("Data"), TEMPLATE)


def test_an_upload_becomes_the_study_and_is_accounted_for(app):
    assert app.header[0].value == "3 weeks of sales were read"
    assert app.dataframe[0].value.to_numpy().tolist() == [
        ["Read", 12, 1925.13],
        ["Used", 12, 1925.13],
    ]
    assert len(app.get("plotly_chart")) == 2
    assert not app.error


def test_a_failed_upload_leaves_the_study_as_it_was(app, upload, press, current_study):
    before = current_study(app)
    app = upload(app, b"date,product,tally\n2024-01-01,Tea,3\n")
    assert "needs two of price" in app.error[0].value
    assert current_study(app) is before
    assert press(app, "Back to the current study").header[0].value == "3 weeks of sales were read"


def test_a_missing_role_can_be_given_after_a_failure(open_page, upload, press, current_study):
    app = upload(open_page("Data"), b"date,product,price,tally\n2024-01-01,Tea,2,3\n")
    assert app.dataframe[0].value.to_numpy().tolist() == [["2024-01-01", "Tea", "2", "3"]]
    labelled(app.selectbox, "Units sold").set_value("tally")
    assert current_study(press(app, "Read again")).reading.account.revenue == 6


def test_an_unclear_date_order_is_asked_for(open_page, upload, press, current_study):
    app = upload(open_page("Data"), UNCLEAR)
    assert current_study(app) is None
    app = press(app.radio[0].set_value("day").run(), "Read it this way")
    assert current_study(app).history.period_labels([0]) == ["2024-02-01"]


def test_settings_read_the_files_again_and_keep_the_aim(app, press, current_study):
    labelled(app.radio, "Aim for").set_value("profit").run()
    labelled(app.multiselect, "Keep only").set_value([("Location", "North")])
    labelled(app.multiselect, "Context").set_value(["promotion"])
    labelled(app.text_input, "Currency").set_value("GBP")
    study = current_study(press(app, "Read again"))
    history = study.history
    assert (history.location_names, history.currency) == (("North",), "£")
    assert (list(history.levers), list(history.contexts)) == ([], ["promotion"])
    assert study.recipe.reward == "profit"


def test_a_table_can_be_added_to_the_sales_in_hand(app, upload, current_study):
    app = upload(app, b"product,origin\nGreen tea,Japan\nHouse coffee,Peru\n", slot=1)
    assert current_study(app).history.products["origin"].tolist() == ["Japan", "Peru"]


def test_command_line_hints_are_left_out():
    assert without_flags('Say so (--column "margin=Profit (%)").') == "Say so."


def test_a_question_shows_each_answers_totals_and_takes_one_click(
    open_page, upload, press, current_study
):
    app = upload(open_page("Data"), TEMPLATE.replace(b",42,", b",-400,"))
    assert "Assumed. Revenue 1,778" in app.caption[0].value.replace("\\", "")
    assert len(current_study(app).history.doubts) == 1
    study = current_study(press(app, "Leave those rows out"))
    assert (study.recipe.intake.answers, study.history.doubts) == ({"return": "assumed"}, ())


def test_a_cost_table_joins_the_sales_and_survives_reading_again(app, upload, press, current_study):
    app = upload(app, b"product,cost\nGreen tea,1\nHouse coffee,1\n", slot=3)
    assert any("Cost table" in note.value for note in app.caption)
    assert set(current_study(press(app, "Read again")).history.lines["cost"]) == {1}
