"""The key, and what meets a request before Streamlit does."""

import asyncio
import os
import runpy
import tomllib
from http.cookies import SimpleCookie

import pytest
from starlette.applications import Starlette
from streamlit import net_util
from streamlit.testing.v1.util import patch_config_options
from streamlit.web import skills
from streamlit.web.server.app_discovery import discover_asgi_app
from streamlit.web.server.starlette.starlette_websocket import _is_origin_allowed

from hicoab_core.files import dashboard_folder
from hicoab_core.ui import access, server

HOST = "127.0.0.1:8501"


@pytest.fixture(autouse=True)
def our_settings():
    tables = tomllib.loads((dashboard_folder() / ".streamlit/config.toml").read_text())
    ours = {f"{t}.{k}": v for t in ("server", "logger") for k, v in tables[t].items()}
    with patch_config_options(ours | {"server.headless": False}):
        yield


@pytest.fixture
def look_ups(monkeypatch):
    """Stand-ins for Streamlit's questions to the outside."""
    asked = []
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, lambda name=name: asked.append(name))
    return asked


def call(app, kind, target="/", **headers):
    """The first message that `app` answers with. No socket is involved."""
    path, _, query = target.partition("?")
    pairs = [
        (k.replace("_", "-").encode(), v.encode()) for k, v in ({"host": HOST} | headers).items()
    ]
    scope = {"type": kind, "path": path, "query_string": query.encode(), "headers": pairs}
    sent = []

    async def send(message):
        sent.append(message)

    asyncio.run(app(scope, None, send))
    return sent[0] | {k.decode(): v.decode() for k, v in sent[0].get("headers", [])}


async def streamlit_checks(scope, receive, send):
    headers = {name.decode(): value.decode() for name, value in scope["headers"]}
    allowed = _is_origin_allowed(headers.get("origin"), headers["host"])
    await send({"type": "reached" if allowed else "refused"})


GATE = access.Gate(streamlit_checks)


def test_another_sites_handshake_is_refused_with_no_look_up(look_ups):
    for origin in ("https://shop.invalid", "http://127.0.0.1:9000", "null"):
        assert call(GATE, "websocket", origin=origin)["type"] == "websocket.close"
    assert call(GATE, "websocket", origin=f"http://{HOST}")["type"] == "reached"
    assert look_ups == []
    call(streamlit_checks, "websocket", origin="https://shop.invalid")
    assert "get_external_ip" in look_ups


def test_streamlit_run_starts_the_app_behind_the_gate(look_ups, monkeypatch):
    script = dashboard_folder() / "app.py"
    assert discover_asgi_app(script).import_string == "app:app"
    monkeypatch.setattr("streamlit.App", lambda script, **parts: Starlette(**parts))
    app = runpy.run_path(str(script), run_name="app")["app"]
    assert call(app, "websocket", origin="https://shop.invalid")["code"] == 1008


def test_the_advert_is_off_even_beside_a_coding_tool(monkeypatch):
    monkeypatch.setattr(skills, "agent_harness_present", lambda: True)
    assert skills.nudge_suppression_reason() == "welcome_hidden"


def test_the_link_trades_its_key_for_a_cookie_that_scripts_cannot_read():
    answer = call(GATE, "http", f"/Plan?key={access.key()}")
    (cookie,) = SimpleCookie(answer["set-cookie"]).values()
    assert (answer["location"], cookie["httponly"]) == ("/Plan", True)
    assert access.has_key({cookie.key: cookie.value})
    assert not access.has_key({cookie.key: "guess"}) and not access.has_key({})


@pytest.mark.parametrize("wrong", ["", "guess", "%E7%89%9B"])
def test_a_wrong_key_opens_the_page_and_no_more(wrong):
    answer = call(GATE, "http", f"//elsewhere?key={wrong}")
    assert answer["location"] == "/elsewhere"
    assert "set-cookie" not in answer


def test_localhost_leads_to_the_one_address_unless_it_has_work_of_its_own():
    visit = {"host": "localhost:8501", "sec_fetch_mode": "navigate"}
    assert call(GATE, "http", "/Report?slide=2", **visit)["location"] == (
        f"http://{HOST}/Report?slide=2"
    )
    assert call(GATE, "http", cookie="hicoab_desk=1", **visit)["type"] == "reached"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_the_key_lasts_and_is_kept_from_other_accounts(monkeypatch):
    key, opened = access.key(), []
    access._key_in.cache_clear()
    assert access.key() == key
    monkeypatch.setattr(server.webbrowser, "open", opened.append)
    server.open_browser(f"http://{HOST}/?key={key}", f"http://{HOST}")
    (page,) = access.private_folder().glob("*.html")
    assert opened == [page.as_uri()] and key in page.read_text()
    assert access.private_folder().stat().st_mode & 0o077 == 0
