"""Starting and stopping the dashboard, by `hicoab` or by `streamlit run app.py`."""

import html
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import click
from starlette.middleware import Middleware
from streamlit import config
from streamlit.web import cli

from hicoab_core.errors import InputError
from hicoab_core.files import dashboard_folder, write_atomically
from hicoab_core.ui import access, library

MIDDLEWARE = [Middleware(access.Gate)]


def serve(port: int | None = None) -> None:
    """Serve the dashboard on loopback until interrupted. With no port, the first free from 8501."""
    # Flags outrank the environment and the user's own Streamlit settings.
    flags = [
        f"--server.address={access.LOOPBACK}",
        "--browser.gatherUsageStats=false",
        "--logger.hideWelcomeMessage=true",
    ]
    if port is not None:
        flags.append(f"--server.port={port}")
    script = dashboard_folder() / "app.py"
    with suppress(KeyboardInterrupt, click.Abort):
        cli.main(["run", str(script), *flags], prog_name="hicoab", standalone_mode=False)


@asynccontextmanager
async def lifespan(app: object) -> AsyncIterator[None]:
    library.tidy()
    address = _address()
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
