"""Whom the gate lets through to what. No socket is involved."""

import asyncio
import time
from types import SimpleNamespace

import pytest
from starlette.requests import cookie_parser
from starlette.responses import Response
from streamlit import net_util
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.web.server.starlette.starlette_websocket import _is_origin_allowed

from hicoab_core.ui import access
from hicoab_core.ui.team import gate, settings
from tests.ui.team.signing import URL, cookie
from tests.ui.test_access import call

ANA, BEN = "ana@example.com", "ben@example.com"
UPLOAD = "/_stcore/upload_file/anas-page/file"
ROUTES = ["/", "/Plan", "/static/js/index.js", "/media/1.csv", UPLOAD, "/_stcore/metrics"]


@pytest.fixture
def door():
    return gate.TeamGate(Response("Streamlit", headers={"set-cookie": "a=b"}), settings.served)


def status(door, target="/", **headers):
    return call(door, "http", target, **headers)["status"]


def converse(door, sent_cookie, receive=None, origin=URL):
    """Open a page's socket, and return everything that is sent to it."""
    headers = [(b"cookie", sent_cookie.encode()), (b"origin", origin.encode())]
    sent = []

    async def send(message):
        sent.append(message)

    asyncio.run(door({"type": "websocket", "headers": headers}, receive, send))
    return sent


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_asks_for_sign_in_and_the_key_is_no_way_round(door, route):
    assert status(door, route) == 401
    assert status(door, f"{route}?key={access.key()}") == 401
    assert status(door, route, cookie=cookie(ANA, key="another server's")) == 401
    assert status(door, route, cookie=cookie("ana@example.org")) == 403


@pytest.mark.parametrize(
    ("email", "claims", "expected"),
    [
        ("Ana@Example.com", {}, 200),
        ("guest@example.org", {"email_verified": "true"}, 200),
        ("other@example.org", {"groups": ["staff", "buyers"]}, 200),
        ("other@example.org", {"groups": "buyers"}, 200),
        ("other@example.org", {"groups": "former buyers"}, 403),
        ("ana@shop.example.com", {}, 403),
        ("ana@notexample.com", {}, 403),
        ("ana@example.com@example.org", {}, 403),
        ("\N{KELVIN SIGN}im@example.com", {}, 403),
        ("everyone", {"groups": ["buyers"]}, 403),
        (None, {"groups": ["buyers"]}, 403),
        (ANA, {"email_verified": False}, 403),
        (ANA, {"email_verified": "false"}, 403),
        (ANA, {"email_verified": None, "groups": ["buyers"]}, 403),
    ],
)
def test_admission_is_by_verified_address_domain_or_group(door, email, claims, expected):
    assert status(door, cookie=cookie(email, **claims)) == expected


def test_a_session_ends_with_its_hours_or_on_signing_out(door):
    assert status(door, cookie=cookie(ANA, iat=time.time() - 11 * 3600)) == 200
    assert status(door, cookie=cookie(ANA, iat=time.time() - 13 * 3600)) == 401
    here, elsewhere = cookie(ANA, nonce="1"), cookie(ANA, nonce="2")
    status(door, "/auth/logout", cookie=here)
    assert (status(door, cookie=here), status(door, cookie=elsewhere)) == (401, 200)


def test_removal_needs_no_restart_and_broken_settings_admit_nobody(door, configure):
    configure(refused=[ANA.upper()])
    assert (status(door, cookie=cookie(ANA)), status(door, cookie=cookie(BEN))) == (403, 200)
    configure(refuse=[ANA])
    assert status(door, cookie=cookie(BEN)) == 503


@pytest.mark.parametrize("clicks", [True, False])
def test_removal_closes_an_open_socket_and_reloads_its_page(configure, monkeypatch, clicks):
    monkeypatch.setattr(gate, "_RECHECK_SECONDS", 0.01)
    heard = []

    async def receive():
        await asyncio.sleep(0 if clicks or not heard else 60)
        return {"type": "websocket.receive"}

    async def streamlit(scope, receive, send):
        heard.append((await receive())["type"])
        configure(refused=[ANA])
        heard.append((await receive())["type"])

    door = gate.TeamGate(streamlit, settings.served)
    reload, close = converse(door, cookie(ANA), receive)
    assert heard == ["websocket.receive", "websocket.disconnect"]
    assert ForwardMsg.FromString(reload["bytes"]).WhichOneof("type") == "auth_redirect"
    assert converse(door, cookie(ANA))[1:] == [reload, close] and len(heard) == 2


def test_a_strangers_or_another_sites_socket_is_refused_with_no_look_up(monkeypatch):
    asked = []
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, lambda name=name: asked.append(name))

    async def streamlit(scope, receive, send):
        _is_origin_allowed(dict(scope["headers"])[b"origin"].decode(), "127.0.0.1")

    door, refused = (
        gate.TeamGate(streamlit, settings.served),
        {"type": "websocket.close", "code": 1008},
    )
    assert converse(door, "") == [refused]
    assert converse(door, cookie(ANA), origin="https://shop.invalid") == [refused]
    assert asked == []
    converse(streamlit, "", origin="https://shop.invalid")
    assert "get_external_ip" in asked


def test_a_download_is_only_for_whoever_clicked_it_and_not_for_long(monkeypatch):
    clicked, merely_named = ForwardMsg(), ForwardMsg()
    clicked.backend_operation_response.deferred_file.url = "/media/1.hicoab"
    merely_named.delta.new_element.markdown.body = "/media/2.hicoab"

    async def streamlit(scope, receive, send):
        if scope["type"] == "http":
            return await Response("the study")(scope, receive, send)
        for message in (clicked, merely_named):
            await send({"type": "websocket.send", "bytes": message.SerializeToString()})

    door = gate.TeamGate(streamlit, settings.served)
    converse(door, cookie(ANA))
    answer = call(door, "http", "/media/1.hicoab", cookie=cookie(ANA))
    assert (answer["status"], answer["cache-control"]) == (200, "no-store")
    assert status(door, "/media/1.hicoab", cookie=cookie(BEN)) == 403
    assert status(door, "/media/2.hicoab", cookie=cookie(ANA)) == 403
    monkeypatch.setattr(gate, "_DOWNLOAD_SECONDS", -1)
    converse(door, cookie(ANA))
    assert status(door, "/media/1.hicoab", cookie=cookie(ANA)) == 403


def test_uploads_go_only_to_ones_own_page_and_within_the_days_limit(door, monkeypatch):
    def page_of(person):
        return SimpleNamespace(
            client_context=SimpleNamespace(cookies=cookie_parser(cookie(person)))
        )

    pages = {"anas-page": page_of(ANA), "bens-page": page_of(BEN)}
    running = SimpleNamespace(get_client=pages.get)
    monkeypatch.setattr(gate.runtime, "get_instance", lambda: running)
    large = str(600 * settings.MB)
    assert status(door, UPLOAD, cookie=cookie(BEN), content_length="1") == 403
    assert status(door, UPLOAD, cookie=cookie(ANA), transfer_encoding="chunked") == 413
    assert status(door, UPLOAD, cookie=cookie(ANA), content_length=large) == 200
    assert status(door, UPLOAD, cookie=cookie(ANA), content_length=large) == 413
    bens = UPLOAD.replace("anas", "bens")
    assert status(door, bens, cookie=cookie(BEN), content_length=large) == 200


@pytest.mark.parametrize(
    ("link", "ends_at"),
    [
        ("/Plan%3Fstudy%3D1%26slide%3D2", "/Plan?study=1&slide=2"),
        ("//shop.invalid", "/shop.invalid"),
    ],
)
def test_sign_in_ends_at_the_link_and_never_at_another_site(door, monkeypatch, link, ends_at):
    monkeypatch.setattr(gate.auth_util, "encode_provider_token", lambda provider: "token")
    kept = call(door, "http", f"/sign-in?link={link}")["set-cookie"]
    assert kept.endswith("; Secure")
    assert call(door, "http", "/oauth2callback", cookie=kept)["location"] == URL + ends_at
