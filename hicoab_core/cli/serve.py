"""`hicoab serve`."""

from pathlib import Path

import click

from hicoab_core.cli.console import INPUT_FILE


@click.command("serve")
@click.option(
    "--config", required=True, type=INPUT_FILE, metavar="SERVER.toml", help="Who may sign in."
)
def command(config: Path) -> None:
    """Serve the dashboard to a team, behind your company's sign-in and a TLS proxy."""
    from hicoab_core.ui.server import serve_team

    serve_team(config)
