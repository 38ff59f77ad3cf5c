"""Starting and stopping the dashboard, by `hicoab`, `hicoab serve` or `streamlit run app.py`."""

import html
import os
import socket
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click
from starlette.middleware import Middleware
from streamlit import config
from streamlit.web import cli

from hicoab_core.errors import InputError
from hicoab_core.files import dashboard_folder, write_atomically
from hicoab_core.ui import access, library
from hicoab_core.ui.team import settings


def serve(port: int | None, *more_flags: str) -> None:
    """Serve the dashboard on loopback until interrupted. With no port, the first free from 8501."""
    # Flags outrank the environment and the user's own Streamlit settings.
    flags = [
        f"--server.address={access.LOOPBACK}",
        "--browser.gatherUsageStats=false",
        "--logger.hideWelcomeMessage=true",
        *more_flags,
    ]
    if port is not None:
        _check_free(port)
        flags.append(f"--server.port={port}")
    script = dashboard_folder() / "app.py"
    with suppress(KeyboardInterrupt, click.Abort):
        cli.main(["run", str(script), *flags], prog_name="hicoab", standalone_mode=False)


def serve_team(file: Path) -> None:
    """Serve the people whom the settings in `file` admit, through a proxy on this computer."""
    served = settings.read(file)
    if not (find_spec("authlib") and find_spec("httpx")):
        raise InputError(
            'Signing in needs Authlib. In HiCCAB’s folder, run: pip install ".[serve]"'
        )
    settings.served, settings.file = served, file.absolute()
    if not os.access(library.home(), os.W_OK):
        raise InputError(f"Make the folder {library.home()}, and let this account write to it.")
    serve(
        served.port,
        "--server.headless=true",
        "--server.baseUrlPath=",
        "--server.enableAgentApi=false",
        f"--server.allowedHosts={urlsplit(served.url).hostname}",
        f"--server.corsAllowedOrigins={served.url}",
        f"--server.maxUploadSize={served.file_mb}",
    )


def _check_free(port: int) -> None:
    try:
        socket.create_server((access.LOOPBACK, port)).close()
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        cure = "in the settings" if settings.served else "with --port"
        raise InputError(f"Cannot use port {port}: {cause}. Choose another {cure}.") from error


def parts() -> dict[str, Any]:
    """What `st.App` needs beside its script: the gate, and for a team the way to sign in."""
    if (served := settings.served) is None:
        return {"lifespan": lifespan, "middleware": [Middleware(access.Gate)]}
    from hicoab_core.ui.team.gate import TeamGate

    auth = {
        "redirect_uri": f"{served.url}/oauth2callback",
        "cookie_secret": access.key(),
        "client_id": served.client_id,
        "client_secret": served.client_secret,
        "server_metadata_url": f"{served.issuer.rstrip('/')}/.well-known/openid-configuration",
        # Streamlit would send the prompt "select_account", which a provider need not accept.
        "client_kwargs": {"scope": served.scope, "prompt": ""},
    }
    gate = Middleware(TeamGate, served)
    return {"lifespan": lifespan, "middleware": [gate], "secrets": {"auth": auth}}


@asynccontextmanager
async def lifespan(app: object) -> AsyncIterator[None]:
    library.tidy(library.home())
    address = _address()
    if settings.served:
        click.echo(f"HiCCAB is waiting at {address} for the proxy of {settings.served.url}")
    else:
        link = f"{address}/?key={access.key()}"
        click.echo(
            f"\n  HiCCAB is running. Press Ctrl+C to stop it.\n\n  URL: {address}\n\n"
            f"  To see all your studies in a browser, open this link once. Keep it to yourself.\n"
            f"  {link}\n"
        )
        if not config.get_option("server.headless"):
            threading.Thread(target=open_browser, args=(link, address), daemon=True).start()
    try:
        yield
    finally:
        library.finish_saving()
        for sentence in library.unsaved_work():
            click.echo(f"Warning: {sentence}", err=True)


def open_browser(link: str, address: str) -> None:
    """Go through a private file, because other accounts can read a program's arguments."""
    page = access.private_folder() / f"open-{config.get_option('server.port')}.html"
    target = html.escape(link)
    content = f'<meta http-equiv="refresh" content="0;url={target}"><a href="{target}">HiCCAB</a>'
    try:
        write_atomically(page, content.encode())
    except InputError:
        webbrowser.open(address)
    else:
        webbrowser.open(page.as_uri())


def _address() -> str:
    host = config.get_option("server.address")
    if host in (None, "", "0.0.0.0", "::"):
        host = access.LOOPBACK
    scheme = "https" if config.get_option("server.sslCertFile") else "http"
    base = config.get_option("server.baseUrlPath").strip("/")
    return f"{scheme}://{host}:{config.get_option('server.port')}/{base}".rstrip("/")
