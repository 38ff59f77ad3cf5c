"""The list of studies, tabs that fall behind, and what the first release stored."""

import io
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from hicoab_core.files import dashboard_folder
from hicoab_core.sales.template import TEMPLATE
from hicoab_core.study.study import Study
from hicoab_core.ui import library, state
from hicoab_core.ui.workspace import BRIEF, COMPARED, SCHEDULER, Workspace

# Written by release 0.1.0 from simulated sales. Every customer's detail has "invented" in it.
RELEASED = Path(__file__).with_name("released_home")
RELEASED_TOKEN = "0123456789abcdef" * 2


def tab(token, page="app.py", sees_all=True, study=None):
    app = AppTest.from_file(dashboard_folder() / "app.py", default_timeout=300)
    app.session_state[state.TOKEN], app.session_state[state.SEES_ALL] = token, sees_all
    if study is not None:
        app.query_params["study"] = study.folder.name
    return app.switch_page(page).run()


def token_of(app):
    return app.session_state[state.TOKEN]


def shown(app):
    return app.sidebar.markdown[0].value.strip("*") if app.sidebar.markdown else None


def stored():
    library.finish_saving()
    return {each.name: each for each in library.listed(library.browser_of("f" * 32), True)}


def act(app, action, name):
    return app.button(f"{action}-{stored()[name].folder.name}").click().run()


def everything_in(content):
    """Bytes as they are, and unpacked."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(everything_in(archive.read(name)) for name in archive.namelist())


def files_with_customers():
    library.finish_saving()
    files = filter(Path.is_file, library.home().rglob("*"))
    return {f.name for f in files if b"invented" in everything_in(f.read_bytes()).lower()}


@pytest.fixture
def upload(press, finish_jobs):
    def uploaded(app, name, content=TEMPLATE):
        app.file_uploader[0].set_value((name, content, "text/csv"))
        return finish_jobs(press(app.run(), "Read the sales"))

    return uploaded


@pytest.fixture
def released():
    shutil.copytree(RELEASED, library.home())
    return next((library.home() / "desks").iterdir())


@pytest.mark.slow
def test_studies_are_listed_to_open_rename_copy_and_delete(open_page, upload):
    upload(upload(open_page("Data"), "May.csv"), "June.csv")
    home = open_page("Home")
    assert (set(stored()), shown(home)) == ({"May", "June"}, None)
    assert shown(act(home, "open", "May")) == "May"
    box = next(box for box in home.text_input if box.value == "May").set_value("Spring")
    save = next(button for button in home.button if button.form_id == box.form_id)
    assert shown(save.click().run()) == "Spring"
    act(home, "copy", "Spring")
    doomed = stored()["Spring"].folder
    assert shown(act(home, "delete", "Spring")) is None
    assert set(stored()) == {"June", "Spring (copy)"}
    assert not doomed.exists()
    assert Workspace(stored()["Spring (copy)"].folder).study().reading.account.rows == 12


def test_a_browser_without_the_key_works_but_reaches_only_its_own_studies(open_page, upload):
    upload(open_page("Data"), "Private.csv")
    guest = tab("a" * 32, "pages/Data.py", sees_all=False, study=stored()["Private"])
    assert shown(guest) is None
    assert shown(upload(guest, "Theirs.csv")) == "Theirs"
    guest.switch_page("app.py").run()
    page = " ".join(each.value for each in guest.markdown)
    assert "Theirs" in page and "Private" not in page
    assert "Scheduler address" not in [box.label for box in guest.text_input]


def test_a_tab_keeps_to_its_own_study_when_another_opens_a_second(
    open_page, upload, workspace_of, corner_shop, fitted_shop
):
    first = open_page("Data", corner_shop)
    older = workspace_of(first)
    second = upload(tab(token_of(first), "pages/Data.py"), "Newer.csv")
    newer = workspace_of(second)
    newer.put(fitted_shop)
    first.radio[0].set_value("profit").run()
    assert older.study().recipe.reward == "profit"
    assert newer.study() is fitted_shop
    assert shown(tab(token_of(first), study=older)) == shown(first)


def test_a_tab_that_fell_behind_does_not_undo_a_change_or_wipe_its_fit(
    open_page, workspace_of, corner_shop, fitted_shop
):
    behind = open_page("Data", corner_shop)
    tab(token_of(behind), "pages/Data.py").radio[0].set_value("profit").run()
    workspace = workspace_of(behind)
    workspace.put(fitted := replace(workspace.study(), fits=fitted_shop.fits))
    assert behind.run().radio[0].value == "profit"
    assert workspace.study() is fitted
    assert "another tab" in behind.toast[0].value


def test_a_click_meant_for_a_deleted_study_does_not_reach_the_next(
    open_page, workspace_of, corner_shop, fitted_shop
):
    app = open_page("Data", corner_shop)
    library.delete(workspace_of(app))
    other = library.add(fitted_shop, library.browser_of(token_of(app)))
    app.radio[0].set_value("profit").run()
    assert other.study() is fitted_shop
    assert not app.exception


def test_a_dead_cluster_does_not_stop_a_file_being_read(open_page, press, upload, workspace_of):
    app = open_page("Home")
    app.text_input[-1].set_value("nonsense://127.0.0.1")
    press(app, "Save address").switch_page("pages/Data.py").run()
    assert shown(upload(app, "May.csv")) == "May"
    assert workspace_of(app).text(SCHEDULER) == "nonsense://127.0.0.1"


def test_an_upload_leaves_no_customers_on_disk_and_can_still_be_read_again(open_page, upload):
    with zipfile.ZipFile(next(RELEASED.rglob("sales.zip"))) as archive:
        app = upload(open_page("Data"), "Orders.csv", archive.read(archive.namelist()[0]))
    assert any(str(library.studies_folder().name) in note.value for note in app.caption)
    assert files_with_customers() == set()
    restarted = Workspace(stored()["Orders"].folder)
    again = Study.read(restarted.upload().sales, restarted.study().recipe)
    assert again.history.lines.equals(restarted.study().history.lines)


def test_the_releases_studies_are_listed_whole_in_any_browser(released):
    home = tab("b" * 32)
    assert set(stored()) == {"Simulated autumn", "Simulated spring"}
    assert shown(act(home, "open", "Simulated autumn")) == "Simulated autumn"
    autumn, spring = stored()["Simulated autumn"], stored()["Simulated spring"]
    assert autumn.study().plan.gain.gain == 0.22562448091910164
    assert autumn.study().loading_names == ("Named in the release",)
    assert "Autumn review" in autumn.text(BRIEF)
    assert (autumn.study(COMPARED).fit.theta == spring.study().fit.theta).all()


def test_the_releases_cookie_still_opens_its_study_without_the_key(released):
    assert shown(tab(RELEASED_TOKEN, "pages/Data.py", sees_all=False)) == "Simulated autumn"
    assert library.listed(library.browser_of("c" * 32), False) == []


@pytest.mark.slow
def test_the_releases_uploads_lose_their_customers_and_keep_their_sales(released):
    shutil.copy(released / "sales.zip", released / ".hicoab-0123.part")
    assert files_with_customers() == {"sales.zip", "locations.zip", ".hicoab-0123.part"}
    library.tidy(library.home())
    assert files_with_customers() == set()
    sales, products, locations, _ = Workspace(stored()["Simulated autumn"].folder).upload()
    again = Study.read(sales, None, products, locations)
    assert again.reading.account.revenue == pytest.approx(43478.72)


def test_a_damaged_study_is_listed_and_kept_but_its_raw_upload_is_not(released, upload):
    (released / "current.hicoab").write_bytes(b"damaged")
    app = tab(RELEASED_TOKEN, "pages/Data.py")
    assert "could not be restored" in app.warning[0].value
    upload(app, "May.csv")
    damaged = stored()["A study that cannot be opened"]
    assert (damaged.folder / "current.hicoab").read_bytes() == b"damaged"
    assert files_with_customers() == set()
