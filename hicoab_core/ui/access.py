"""Who may see every study: a browser that has shown the key, which only this account can read."""

import hashlib
import logging
import secrets
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from urllib.parse import quote

from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send
from streamlit import config

from hicoab_core.errors import InputError
from hicoab_core.files import write_atomically
from hicoab_core.ui import library
from hicoab_core.ui.stored.folder import exclusive

# A browser's own token is a cookie, never part of the address, so a shared link shares no data.
BROWSER_COOKIE = "hicoab_desk"
COOKIE_SECONDS = 400 * 24 * 3600
LOOPBACK = "127.0.0.1"

_LOG = logging.getLogger(__name__)
_KEY_BYTES = 24


def private_folder() -> Path:
    return library.home() / "access"


def key() -> str:
    """The secret that lets a browser see every study, or on a team's server signs its sessions."""
    return _key_in(private_folder())


def has_key(cookies: Mapping[str, str]) -> bool:
    return _is_key(cookies.get(_key_cookie_name(), ""))


@cache
def _key_in(folder: Path) -> str:
    made, path = secrets.token_hex(_KEY_BYTES), folder / "key"
    try:
        with exclusive(folder):
            kept = path.read_text("ascii", "replace").strip() if path.exists() else ""
            if len(kept) == len(made) and kept.isalnum():
                return kept
            write_atomically(path, made.encode())
            path.chmod(0o600)
    except (OSError, InputError) as error:
        _LOG.warning("The key cannot be stored, so it will last for this run only: %s", error)
    return made


def _is_key(offered: str) -> bool:
    return secrets.compare_digest(offered.encode(errors="replace"), key().encode())


def _key_cookie_name() -> str:
    # Ports share cookies, so each folder's key needs a name of its own.
    return f"hicoab_key_{hashlib.sha256(key().encode()).hexdigest()[:8]}"


class Gate:
    """Middleware that refuses other sites' websockets, and swaps a key in a link for a cookie."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket" and _is_foreign(HTTPConnection(scope)):
            await send({"type": "websocket.close", "code": 1008})
        elif scope["type"] == "http" and (redirect := _redirect(HTTPConnection(scope))):
            await redirect(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def _is_foreign(request: HTTPConnection) -> bool:
    """Whether another site's page is calling.

    Streamlit would look this computer's public address up outside before refusing, and would let
    in a page from another port, which may be another account's and is sent our cookies.
    """
    origin = request.headers.get("origin")
    if origin is None or origin in config.get_option("server.corsAllowedOrigins"):
        return False
    return origin.partition("://")[2] != request.headers.get("host")


def _redirect(request: HTTPConnection) -> Response | None:
    """The redirect that a request needs, if any: to drop its key, or to leave `localhost`."""
    path = "/" + quote(request.scope["path"].lstrip("/"))
    if "key" in request.query_params:
        # Set by the server, since Safari drops a script's cookies after a week.
        response = RedirectResponse(path)
        if _is_key(request.query_params["key"]):
            response.set_cookie(
                _key_cookie_name(), key(), COOKIE_SECONDS, httponly=True, samesite="strict"
            )
        return response
    # The two names of this computer do not share cookies, so pages use one of them. A browser
    # that already has work under the other stays there.
    name, colon, port = request.headers.get("host", "").partition(":")
    if (
        name == "localhost"
        and config.get_option("server.address") == LOOPBACK
        and request.headers.get("sec-fetch-mode") == "navigate"
        and BROWSER_COOKIE not in request.cookies
    ):
        return RedirectResponse(request.url.replace(netloc=f"{LOOPBACK}{colon}{port}"))
    return None
