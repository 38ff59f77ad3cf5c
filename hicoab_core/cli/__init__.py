"""The command line. Each command is a module here, imported only when it is asked for."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

import click

from hicoab_core.cli.console import harmless, warn
from hicoab_core.errors import InputError

_COMMANDS = (
    "check",
    "fit",
    "review",
    "predict",
    "plan",
    "promotions",
    "calendar",
    "forecast",
    "export",
    "factors",
    "add",
    "test",
    "replay",
    "report",
    "lab",
    "serve",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> None:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *where, **more: warn(message)
                super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {harmless(error)}", err=True)
            ctx.exit(2)
        except MemoryError:
            click.echo("Error: Out of memory. Use longer periods or fewer features.", err=True)
            ctx.exit(2)


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    subcommand_metavar="[COMMAND [ARGS]...]",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.option(
    "--port",
    type=click.IntRange(1, 65535),
    metavar="N",
    help="The dashboard's port. By default, the first free one from 8501.",
)
@click.version_option(package_name="hicoab", prog_name="hicoab")
@click.pass_context
def hicoab(context: click.Context, port: int | None) -> None:
    """What to stock, at what price, and why.

    With no command, open the dashboard, which only this computer can reach.
    """
    if context.invoked_subcommand is None:
        from hicoab_core.ui.server import serve

        serve(port)
    elif port is not None:
        raise click.UsageError("--port is for the dashboard, so it cannot go with a command.")


def main(arguments: Sequence[str] | None = None) -> None:
    # A name that the terminal's encoding lacks must not end the command.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    hicoab.main(arguments, prog_name="hicoab")
