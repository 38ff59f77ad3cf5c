import asyncio
import threading

import pytest

from hicoab_core.ui import jobs, library, server
from tests.shop_tests import bakeries
from tests.ui.waiting import ended


@pytest.mark.slow
@pytest.mark.parametrize(
    ("choice", "extra"), [("Replace with the new figures", 72), ("Keep the study's figures", 0)]
)
def test_sales_that_differ_are_shown_and_wait_for_a_choice(
    choice, extra, open_page, press, finish_jobs, current_study, workspace_of
):
    study = bakeries.on_trial()
    sales = bakeries.sold(bakeries.usual_shelves(12, bakeries.WEEKS), seed=99)[-72:]
    later = bakeries.sold(study.schedule())
    files = [sales.assign(units=sales["units"] + 1), later]
    app = open_page("Test", study)
    replay = jobs.launch(workspace_of(app), "replay", "Replaying", ended)
    upload = next(box for box in app.file_uploader if box.label == "Later sales")
    upload.set_value(
        [(f"{n}.csv", bakeries.as_file(f).content, "text/csv") for n, f in enumerate(files)]
    )
    app = finish_jobs(press(upload.run(), "Add and read the test"))
    assert replay.outcome == "cancelled"
    assert current_study(app) is study
    table = next(frame.value for frame in app.dataframe if "Old units" in frame.value)
    assert (table["New units"] - table["Old units"]).tolist() == [1] * 72
    added = current_study(finish_jobs(press(app, choice)))
    units = study.history.lines["units"].sum() + later["units"].sum()
    assert added.history.lines["units"].sum() == units + extra
    assert added.shop_test.readout.complete


def test_stopping_names_the_work_that_is_lost(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(library, "_IN_MEMORY", {})
    (tmp_path / "blocked").write_text("A file where the folder should be.")
    workspace = library.at(tmp_path / "blocked" / "study")
    workspace.put(bakeries.read())
    release = threading.Event()
    jobs.launch(workspace, "replay", "Replaying history", lambda job: release.wait(60))
    monkeypatch.setattr(server, "open_browser", lambda *addresses: None)

    async def serve_and_stop():
        async with server.lifespan(None):
            pass

    asyncio.run(serve_and_stop())
    release.set()
    told = capsys.readouterr().err
    assert "could not be saved" in told and "run again: Replaying history" in told
