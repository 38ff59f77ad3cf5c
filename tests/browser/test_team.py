"""An owner, a viewer, a stranger and someone removed, through the guide's proxy and a provider."""

import os
import shutil
import socket
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from hicoab_core.study.study import Study
from tests.browser.conftest import PATIENCE_MS, STILL, Visitor
from tests.browser.team_server import TeamServer, from_the_guide, require


class Colleague(Visitor):
    def __init__(self, page, server):
        super().__init__(page, server)
        self.url = f"{server.url}/"

    def _note(self, request):
        ours = self.server.url, self.server.issuer, self.server.url.replace("https", "wss")
        if not request.url.startswith((*ours, "blob:", "data:")):
            self.strayed.append(request.url)

    def sign_in(self, address, link):
        self.page.goto(link)
        self.page.get_by_role("link", name="Sign in").wait_for()
        self.picture("sign-in")
        self.page.get_by_role("link", name="Sign in").click()
        self.page.get_by_label("Email").fill(address)
        self.page.keyboard.press("Enter")

    def settle(self, name):
        """Wait for the page and for all work behind it, whose end would close a dialog."""
        self._await_page(name, wait_for_jobs=True)
        expect(self.page.get_by_test_id("stProgress")).to_have_count(0)
        self._await_page(name, wait_for_jobs=True)

    def fetch(self, url):
        """The status that this person's browser gets for an address."""
        return self.page.evaluate("url => fetch(url).then(answer => answer.status)", url)

    def picture(self, name):
        if folder := os.environ.get("HICOAB_TEST_PICTURES"):
            self.page.screenshot(path=f"{folder}/{name}.png")


def wait_until(holds):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture
def team(browser, tmp_path):
    with TeamServer(tmp_path).running() as server:
        yield server
    assert "OUTSIDE CALL" not in server.log and "Traceback" not in server.log, server.log


@pytest.fixture
def new_colleague(browser, team):
    """Someone with a browser of their own. A proxy that never answers blocks other addresses."""
    colleagues = []
    with socket.socket() as dead_end:
        dead_end.bind(("127.0.0.1", 0))
        ours = ",".join(url.removeprefix("https://") for url in (team.url, team.issuer))
        proxy = {
            "server": f"http://127.0.0.1:{dead_end.getsockname()[1]}",
            "bypass": f"<-loopback>,{ours}",
        }

        def arrived():
            window = {"width": 1366, "height": 900}
            context = browser.new_context(viewport=window, proxy=proxy, ignore_https_errors=True)
            context.set_default_timeout(PATIENCE_MS)
            context.add_init_script(STILL)
            colleagues.append(Colleague(context.new_page(), team))
            return colleagues[-1]

        yield arrived
        for colleague in colleagues:
            colleague.page.context.close()
    assert [url for colleague in colleagues for url in colleague.strayed] == []


@pytest.fixture
def planned_study(awkward_files, tmp_path):
    sales, products, stores = awkward_files
    study = Study.read(sales, products=products, locations=stores)
    recipe = replace(study.recipe, plan=replace(study.recipe.plan, practical=True))
    study.with_recipe(recipe).planned().save(tmp_path / "shop.hicoab")
    return tmp_path / "shop.hicoab"


@pytest.mark.slow
def test_a_team_signs_in_shares_and_loses_a_member(team, new_colleague, planned_study):
    owner, viewer, stranger = new_colleague(), new_colleague(), new_colleague()
    owner.sign_in("owner@example.com", team.url)
    owner.unfold("Open a saved study")
    owner.upload("A study downloaded", planned_study)
    owner.see("Download study")
    owner.settle("Home")
    assert "Dask" not in owner.main.inner_text()
    owner.main.get_by_role("button", name="Delete").scroll_into_view_if_needed()
    owner.picture("owners-home")
    assert all(
        cookie["secure"] for cookie in owner.page.context.cookies(team.url) if cookie["httpOnly"]
    )
    owner.go("Plan")
    owner.settle("Plan")
    owner.main.get_by_role("button", name="Accept", exact=True).first.click()
    owner.see("Accepted by owner@")
    owner.settle("Plan")
    link = owner.page.url

    viewer.sign_in("viewer@example.com", link)
    viewer.see("not shared with you")
    viewer.picture("not-shared")

    owner.press("Share", until="Everyone else")
    (sharing,) = team.home.glob("studies/*/sharing.txt")
    for label, address in (("Can edit", "editor@example.com"), ("Can view", "Viewer@example.com")):
        owner.page.get_by_role("combobox", name=label).fill(address)
        owner.page.keyboard.press("Enter")
        owner.page.get_by_text("Share this study").click()
        owner.press("Save", until="send them the link")
        wait_until(lambda address=address: address.lower() in sharing.read_text())
    expect(owner.page.get_by_role("dialog")).to_contain_text(link)
    owner.picture("sharing")
    owner.page.keyboard.press("Escape")

    viewer.page.reload()
    viewer.see("Accepted by owner@")
    viewer.settle("Plan")
    viewer.picture("viewer")
    expect(viewer.sidebar.get_by_text("Download study")).to_have_count(0)
    viewer.main.get_by_role("button", name="Undo").first.click()
    viewer.see("your own changes")
    viewer.settle("Plan")
    viewer.main.get_by_role("button", name="Reject").last.scroll_into_view_if_needed()
    expect(viewer.main.get_by_text("your own changes")).to_be_in_viewport()
    viewer.picture("own-changes")
    with owner.page.expect_download() as download:
        owner.page.get_by_role("button", name="Download study").click()
    (choice,) = Study.open(download.value.path()).recipe.plan.choices
    assert (choice.status, choice.by) == ("accepted", "owner@example.com")
    assert (viewer.fetch(download.value.url), owner.fetch(download.value.url)) == (403, 200)
    viewer.main.get_by_text("Accepted by owner@").wait_for(state="detached")
    viewer.press("Back to the shared study", until="Accepted by owner@")
    viewer.go("Home")
    viewer.main.get_by_text("lets you view it").scroll_into_view_if_needed()
    viewer.picture("viewers-home")

    stranger.sign_in("stranger@example.org", link)
    stranger.see("stranger@example.org, which is not admitted")
    stranger.picture("refusal")
    assert stranger.fetch(download.value.url) == 403

    team.settings.write_text(team.settings.read_text() + 'refused = ["viewer@example.com"]\n')
    viewer.see("viewer@example.com, which is not admitted")  # with no click, and no restart

    owner.press("Sign out", until="Leave")
    owner.press("Leave", until="Sign in to continue")


@pytest.mark.slow
def test_the_guides_service_unit_is_valid(tmp_path):
    require(shutil.which("systemd-analyze"), "Install systemd")
    unit = tmp_path / "hicoab.service"
    unit.write_text(from_the_guide("ini").replace("/opt/hicoab/bin/hicoab", sys.executable))
    checked = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    # A misspelt key is only warned of.
    assert checked.returncode == 0 and unit.name not in checked.stderr, checked.stderr
