"""Each release's home folder opens whole: studies, tests, choices, names and the stored upload."""

import json
import shutil

import pytest

from hicoab_core import Study
from hicoab_core.ui import library
from hicoab_core.ui.workspace import BRIEF
from tests.study import kept_formats
from tests.study.kept_work import RELEASES, TOKEN, work

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda place: place.name)
def release(request):
    shutil.copytree(request.param / "home", library.home())
    return request.param


def workspaces():
    return {each.name: each for each in library.listed(library.browser_of(TOKEN), False)}


def test_every_study_gives_the_numbers_and_holds_the_work_that_it_did(release):
    kept = json.loads((release / "expected.json").read_text())
    assert set(workspaces()) == set(kept)
    for name, expected in kept.items():
        study = workspaces()[name].study()
        assert work(study) == expected["work"]
        assert kept_formats.words(study) == expected["words"]
        found = kept_formats.numbers(study, release / "actions.csv")
        for figure, values in expected["numbers"].items():
            assert found[figure] == pytest.approx(values, rel=1e-5, abs=1e-12), (name, figure)


def test_the_browser_returns_to_its_last_study_and_its_report_title(release):
    opened = library.last_opened(library.browser_of(TOKEN), False)
    assert opened.name == "Simulated, finished"
    assert "Review of the finished test" in opened.text(BRIEF)


def test_the_stored_upload_can_be_read_again(release):
    workspace = workspaces()["Simulated, designed"]
    sales, products, locations, _ = workspace.upload()
    again = Study.read(sales, workspace.study().recipe, products, locations)
    assert again.history.lines.equals(workspace.study().history.lines)


@pytest.mark.parametrize("page", ["Plan", "Test", "Factors"])
def test_a_study_with_a_running_test_opens_on_each_page(release, open_page, page):
    assert not open_page(page, workspaces()["Simulated, running"].study()).exception
