"""A real server and a real Chromium. A request beyond the server is blocked and fails the test."""

import io
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from functools import cache
from itertools import count

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg

from benchmarks.shops.ledger import as_files
from hicoab_core.files import dashboard_folder
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec

PATIENCE_MS = int(os.environ.get("HICOAB_TEST_PATIENCE_MS", 300_000))
# Chromium would draw its own address bar in every window, even when headless. This list replaces
# Playwright's, so it also has those of theirs that bear on loading pages.
UNUSED_FEATURES = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,SpareRendererForSitePerProcess,"
    "AimEnabled,HttpsUpgrades,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,"
    "OptimizationHints,PaintHolding,PreconnectToSearch"
)
# Without a graphics card, a moving progress bar costs as much as the work that it reports.
STILL = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(`*, ::before, ::after {
        transition: none !important;
        animation-duration: 0s !important;
        animation-iteration-count: 1 !important;
    }`);
    document.adoptedStyleSheets.push(sheet);
}"""
# A page sets its title first, and its old elements are stale until the new ones replace them.
DRAWN = """([title, awaitJobs]) => {
    const has = selector => document.querySelector(selector) !== null;
    return document.title === title
        && has('[data-test-script-state="notRunning"]')
        && has('[data-testid="stMain"] h2')
        && !has('[data-stale="true"], [data-testid="stSkeleton"]')
        && !(awaitJobs && has('[data-testid="stMain"] [data-testid="stProgress"]'));
}"""


class Server:
    """The dashboard as `hicoab` starts it, with storage of its own."""

    def __init__(self, folder):
        self.folder = folder
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.port = free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/"

    def start(self):
        log = self.folder / "server.log"
        settings = {"HICOAB_HOME": str(self.folder), "STREAMLIT_SERVER_HEADLESS": "true"}
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-u", "-m", "hicoab_core.cli", "--port", str(self.port)],
                cwd=self.folder,
                env=os.environ | settings | {"PYTHONPATH": str(dashboard_folder())},
                stdout=output,
                stderr=output,
            )
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while not (link := re.search(r"http\S+\?key=\w+\s", log.read_text())):
            assert self.process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        self.link, self.visited = link[0].strip(), False

    def restart(self):
        self.stop()
        self.start()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(60)
        finally:
            self.process.kill()


class Visitor:
    """One person's browser."""

    def __init__(self, page, server):
        self.page, self.server, self.url = page, server, server.url
        self.strayed, self.clicks, self.left = [], 0, False
        page.context.on("request", self._note)
        page.on("websocket", self._keep_socket)
        self.main = self.page.get_by_test_id("stMain")
        self.sidebar = self.page.get_by_test_id("stSidebar")
        self.errors = self.main.get_by_test_id(re.compile("stAlertContentError|stException"))

    def _note(self, request):
        self.server.visited = True
        if not re.match(rf"(http|ws)://127\.0\.0\.1:{self.server.port}/|blob:|data:", request.url):
            self.strayed.append(request.url)

    def _keep_socket(self, socket):
        self.socket = socket
        self._note(socket)

    def leave(self):
        """End the session and forget who this was. The tab keeps only Streamlit's scripts."""
        self.left = True
        self.page.goto(self.url + "_stcore/health")
        self.page.evaluate("localStorage.clear(), sessionStorage.clear()")
        self.page.context.clear_cookies()
        self.page.context.remove_listener("request", self._note)
        self.page.remove_listener("websocket", self._keep_socket)

    def arrive(self, name="Home", wait_for_jobs=True):
        """Open a page by its address."""
        self.page.goto(self.url + ("" if name == "Home" else name))
        self._await_page(name, wait_for_jobs)

    def go(self, name, wait_for_jobs=True):
        self.clicks += 1
        self.sidebar.get_by_role("link", name=name).click()
        self._await_page(name, wait_for_jobs)

    def press(self, label, until):
        """Click a button, and wait for the words that show it has worked, or for a complaint."""
        self.clicks += 1
        self.page.get_by_role("button", name=label).first.click()
        self.see(until)

    def see(self, words):
        self.page.get_by_text(words).or_(self.errors).first.wait_for()
        assert self.errors.all_inner_texts() == []

    def unfold(self, label):
        self.main.locator("summary").filter(has_text=label).click()

    def fill(self, label, number):
        field = self.main.get_by_role("spinbutton", name=label)
        field.fill(str(number))
        field.blur()

    def read_sales(self, sales, products, locations):
        self.upload("Sales", sales)
        self.upload("Product table", products)
        self.upload("Location table", locations)
        self.press("Read the sales", until="Download study")

    def replay_briefly(self, from_week):
        self.unfold("Settings")
        self.fill("Trials", 1)
        self.fill("Weeks of history to start from", from_week)
        self.fill("Periods between refits", 60)
        self.press("Apply and replay", until="What HiCCAB chose")

    def upload(self, label, path):
        """The browser tells the server of a file once it has sent it all."""
        uploader = self.main.get_by_test_id("stFileUploader").filter(has_text=label).first
        with self.socket.expect_event("framesent", lambda frame: self._announces(frame, path)):
            uploader.locator("input").set_input_files(path)

    @staticmethod
    def _announces(frame, path):
        widgets = BackMsg.FromString(frame).rerun_script.widget_states.widgets
        files = (
            f for widget in widgets for f in widget.file_uploader_state_value.uploaded_file_info
        )
        return any(file.name == path.name for file in files)

    def open_study(self, path):
        self.arrive()
        self.unfold("Open a saved study")
        self.upload("A study downloaded", path)
        self.see("Start another study")

    def download(self, label):
        self.clicks += 1
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=label).first.click()
        path = started.value.path()
        return path.rename(path.with_name(started.value.suggested_filename))

    def toggle_stock(self, row):
        """The what-if's table is a canvas, so its Stock column is reached with the keyboard."""
        canvas = self.main.get_by_test_id("data-grid-canvas").filter(visible=True)
        canvas.scroll_into_view_if_needed()
        frame = canvas.bounding_box()
        self.page.mouse.click(frame["x"] + 30, frame["y"] + 52 + 35 * row)
        for column, key in enumerate(("ArrowRight", "Space")):
            expect(canvas.get_by_test_id(f"glide-cell-{column}-{row}")).to_be_focused()
            self.page.keyboard.press(key)

    def headline(self):
        return self.main.get_by_role("heading", level=2).first.inner_text()

    def _await_page(self, name, wait_for_jobs):
        self.page.wait_for_function(DRAWN, arg=[f"{name} · HiCCAB", wait_for_jobs], polling=100)
        assert self.errors.all_inner_texts() == []


@pytest.fixture(scope="session")
def browser():
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if chromium is None:
        reason = "Chromium is not on the PATH"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-gpu"]
        flags.append(f"--disable-features={UNUSED_FEATURES}")
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    started = Server(tmp_path_factory.mktemp("server"))
    started.start()
    yield started
    started.stop()


@pytest.fixture(scope="session")
def tab(browser, server):
    """The nth tab, in a profile of its own. Tests share them, as warm caches load far faster.

    Playwright's routes would turn that cache off, so a proxy that never answers does the blocking.
    """
    with socket.socket() as dead_end:
        dead_end.bind(("127.0.0.1", 0))
        proxy = {
            "server": f"http://127.0.0.1:{dead_end.getsockname()[1]}",
            "bypass": f"<-loopback>,127.0.0.1:{server.port}",
        }

        @cache
        def numbered(number):
            context = browser.new_context(
                viewport={"width": 1366, "height": 900}, reduced_motion="reduce", proxy=proxy
            )
            context.set_default_timeout(PATIENCE_MS)
            context.add_init_script(STILL)
            return context.new_page()

        yield numbered


@pytest.fixture
def new_visitor(tab, server):
    """Someone whom the server has never met, in a tab that no other visitor is using."""
    visitors = []

    def arrived():
        taken = [visitor.page for visitor in visitors if not visitor.left]
        free = next(page for page in map(tab, count()) if page not in taken)
        assert not free.context.cookies()
        visitors.append(Visitor(free, server))
        return visitors[-1]

    yield arrived
    for visitor in visitors:
        if not visitor.left:
            visitor.leave()
    assert [url for visitor in visitors for url in visitor.strayed] == []


@pytest.fixture
def visitor(new_visitor):
    return new_visitor()


@pytest.fixture(scope="session")
def awkward_names():
    return ["=1+1", "<b>x</b>", "![x](y)", "$2 for $3", "</script>", "牛肉面"]


@pytest.fixture(scope="session")
def awkward_files(awkward_names, tmp_path_factory):
    """A small simulated chain whose file, stores, flavours and columns have awkward names."""
    shop = open_shop(ShopSpec("logit", seed=1, stores=6, products=12, slots=8, periods=40))
    sales, products, stores = (pd.read_csv(io.BytesIO(file)) for file in as_files(shop).values())
    named = dict(zip(stores["store"], awkward_names, strict=True))
    tables = {
        "![x](y) $2 for $3 牛肉面.csv": sales.assign(store=sales["store"].map(named)),
        "products.csv": products[["product"]].assign(**{"<b>x</b> ![x](y)": awkward_names * 2}),
        "stores.csv": stores.assign(store=awkward_names),
    }
    folder = tmp_path_factory.mktemp("awkward")
    for name, table in tables.items():
        table.to_csv(folder / name, index=False)
    return [folder / name for name in tables]
