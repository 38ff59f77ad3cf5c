"""The one gate that admits or refuses every request to a team's server.

Streamlit signs people in, but serves pages, sockets, uploads and downloads to anyone.
"""

import asyncio
import json
import logging
import re
import time
from collections import Counter
from collections.abc import Mapping
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Template
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit import auth_util, runtime
from streamlit.proto.AuthRedirect_pb2 import AuthRedirect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.web.server.starlette.starlette_app_utils import decode_signed_value

from hicoab_core.errors import InputError
from hicoab_core.ui import access
from hicoab_core.ui.team import settings

_LOG = logging.getLogger(__name__)
_PAGE = Template(Path(__file__).with_name("gate.html").read_text("utf-8"), autoescape=True)
# None of these tells of a study or a person. A page asks for the last two before it reconnects.
_OPEN = re.compile(r"/(auth/login|auth/logout|oauth2callback|_stcore/health|_stcore/host-config)")
_RETURN_COOKIE = "hicoab_return"
_RELOAD = ForwardMsg(auth_redirect=AuthRedirect(url="")).SerializeToString()
_RECHECK_SECONDS = 1.0
# A browser fetches a download as soon as it is told where, so the address need not last.
_DOWNLOAD_SECONDS = 60


class TeamGate:
    """Middleware that lets through only the people whom the settings admit at that moment."""

    def __init__(self, app: ASGIApp, served: settings.ServerSettings) -> None:
        self._app, self._served = app, served
        self._signed_out: list[dict[str, Any]] = []
        self._downloads: dict[tuple[str, str], float] = {}
        self._uploaded: Counter[tuple[str, date]] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await self._socket(HTTPConnection(scope), receive, send)
        else:
            request = HTTPConnection(scope)
            answer = self._own_answer(request) or self._app
            await answer(scope, receive, partial(self._send_response, request, send))

    def _refusal(self, claims: dict[str, Any], link: str = "") -> Response | None:
        """The page that turns this person away, or None if they are admitted."""
        try:
            now = settings.read(settings.file)
        except InputError as error:  # The edit that broke them may have removed someone.
            _LOG.error("Nobody is admitted until the settings are mended. %s", error)
            return HTMLResponse(_PAGE.render(broken=True), 503)
        # Streamlit would honour the cookie for 30 days, and in open tabs after signing out.
        expired = time.time() > claims.get("iat", 0) + 3600 * now.session_hours
        if expired or claims in self._signed_out:
            return HTMLResponse(_PAGE.render(link=link, ended=bool(claims)), 401)
        reason = now.refusal(claims)
        return HTMLResponse(_PAGE.render(reason=reason), 403) if reason else None

    def _own_answer(self, request: HTTPConnection) -> Response | None:
        """The response to give in Streamlit's place, if any."""
        path, claims = request.scope["path"], _claims(request.cookies)
        if path == "/sign-in":
            token = auth_util.encode_provider_token("default")
            response = RedirectResponse(f"/auth/login?provider={token}")
            link = quote(request.query_params.get("link", "").lstrip("/"), safe="/?=&%")
            response.set_cookie(_RETURN_COOKIE, link, max_age=900, httponly=True)
            return response
        if path == "/auth/logout" and claims and claims not in self._signed_out:
            self._signed_out.append(claims)
        if _OPEN.fullmatch(path):
            return None
        if refusal := self._refusal(claims, f"{path}?{request.url.query}".rstrip("?")):
            return refusal
        person = settings.address_in(claims)
        if path.startswith("/media/") and self._downloads.get((person, path), 0) < time.time():
            return Response("This download is not yours, or has lapsed.", 403)
        if path.startswith("/_stcore/upload_file/"):
            return self._upload_refusal(request, person)
        return None

    def _upload_refusal(self, request: HTTPConnection, person: str) -> Response | None:
        """Refuse an upload to another person's page, or beyond the day's limit. Count the rest."""
        page = runtime.get_instance().get_client(request.scope["path"].split("/")[3])
        context = page and page.client_context
        if not context or settings.address_in(_claims(context.cookies)) != person:
            return Response("This page is not yours.", 403)
        today, size = (person, date.today()), int(request.headers.get("content-length", 0))
        left = self._served.daily_upload_mb * settings.MB - self._uploaded[today]
        if size > left or "transfer-encoding" in request.headers:  # which hides the size
            return Response("This is over your limit for today's uploads.", 413)
        self._uploaded[today] += size
        return None

    async def _send_response(self, request: HTTPConnection, send: Send, message: Message) -> None:
        """Keep cookies to TLS and answers out of caches, and end a sign-in at its link."""
        if message["type"] == "http.response.start":
            path, link = request.scope["path"], request.cookies.get(_RETURN_COOKIE, "")
            message["headers"] = [
                (name, value + b"; Secure" if name.lower() == b"set-cookie" else value)
                for name, value in message["headers"]
            ]
            headers = MutableHeaders(scope=message)
            headers["x-frame-options"] = "DENY"
            if not (path.startswith("/static/") and message["status"] == 200):
                headers["cache-control"] = "no-store"
            if path == "/oauth2callback":
                headers["location"] = f"{self._served.url}/{link}"
        await send(message)

    async def _socket(self, request: HTTPConnection, receive: Receive, send: Send) -> None:
        """Serve a page's socket for as long as its person is admitted, then reload the page."""
        claims = _claims(request.cookies)

        async def turn_away() -> Message:
            await send({"type": "websocket.send", "bytes": _RELOAD})
            await send({"type": "websocket.close", "code": 1008})
            return {"type": "websocket.disconnect", "code": 1008}

        async def receive_while_admitted() -> Message:
            arriving = asyncio.ensure_future(receive())
            while not arriving.done():
                await asyncio.wait([arriving], timeout=_RECHECK_SECONDS)
                if self._refusal(claims):
                    arriving.cancel()
                    return await turn_away()
            return arriving.result()

        async def send_noting_downloads(message: Message) -> None:
            if b"/media/" in (sent := message.get("bytes") or b""):
                url = ForwardMsg.FromString(sent).backend_operation_response.deferred_file.url
                self._downloads[settings.address_in(claims), url] = time.time() + _DOWNLOAD_SECONDS
            await send(message)

        # Before refusing another site's page, Streamlit would look our public address up outside.
        if not claims or request.headers.get("origin") != self._served.url:
            await send({"type": "websocket.close", "code": 1008})
        elif self._refusal(claims):
            await send({"type": "websocket.accept", "subprotocol": "streamlit"})
            await turn_away()
        else:
            await self._app(request.scope, receive_while_admitted, send_noting_downloads)


def _claims(cookies: Mapping[str, str]) -> dict[str, Any]:
    """The identity token's claims, from the cookie that Streamlit signed. Empty if it did not."""
    signed = auth_util.get_cookie_with_chunks(
        lambda name: decode_signed_value(access.key(), name, cookies.get(name, "")),
        "_streamlit_user",
    )
    return json.loads(signed) if signed else {}
