import secrets
from functools import cache

import pytest
from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

from benchmarks.shops.ledger import as_files
from hicoab_core.files import dashboard_folder
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.replay.results import ReplaySpec
from hicoab_core.sales.files.sources import Source
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui import library
from hicoab_core.ui.state import TOKEN
from hicoab_core.ui.steps import STEPS
from tests.ui.waiting import ended

PATIENCE = 300

# Each AppTest would read every installed package's metadata again, in search of components.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


@pytest.fixture(autouse=True)
def own_storage(tmp_path, monkeypatch):
    monkeypatch.setenv("HICOAB_HOME", str(tmp_path / "home"))


@pytest.fixture
def workspace_of():
    """The workspace that the app's browser opened last."""
    return lambda app: library.last_opened(library.browser_of(app.session_state[TOKEN]), True)


@pytest.fixture
def current_study(workspace_of):
    return lambda app: workspace_of(app).study()


@pytest.fixture
def open_page(workspace_of):
    """Open a page from a cold link, as a new user who holds `study`."""

    def opened(name, study=None, tab=None):
        app = AppTest.from_file(dashboard_folder() / "app.py", default_timeout=PATIENCE)
        app.session_state[TOKEN] = secrets.token_hex(16)
        if tab is not None:
            app.session_state[f"{name.lower()}-tab"] = tab
        if study is not None:
            library.add(study, workspace_of(app))
        return app.switch_page(STEPS[name].script).run()

    return opened


@pytest.fixture
def finish_jobs(workspace_of):
    """Wait for the background work, and for any that the page starts next, then redraw."""

    def finished(app):
        while True:
            seen = list(workspace_of(app).jobs.values())
            assert all(ended(job) for job in seen)
            app.run()
            if list(workspace_of(app).jobs.values()) == seen:
                return app

    return finished


@pytest.fixture(scope="session")
def corner_shop():
    """A small simulated chain, as its export would be read. Not yet fitted."""
    files = as_files(
        open_shop(ShopSpec("logit", seed=1, stores=4, products=10, slots=6, periods=40))
    )
    sales, products, stores = (Source(name, content) for name, content in files.items())
    return Study.read(sales, Recipe(replay=ReplaySpec(trials=2, refit_every=14)), products, stores)


@pytest.fixture(scope="session")
def fitted_shop(corner_shop):
    return corner_shop.fitted()


@pytest.fixture
def press():
    """Click the button with this label."""
    return lambda app, label: next(b for b in app.button if b.label == label).click().run()
