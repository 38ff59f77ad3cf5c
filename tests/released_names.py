"""The flags and Python names that a release offers.

`python -m tests.released_names NAME` keeps them in `study/releases/NAME`. Run it on the commit to
be released.
"""

import inspect
import json
import re
import sys
from pathlib import Path

import click

import hicoab_core
from hicoab_core.cli import hicoab

RELEASES = Path(__file__).parent / "study" / "releases"
MANUAL = Path(__file__).parents[1] / "docs" / "interface.md"


def flags(command=hicoab, path="hicoab"):
    """Every command, flag and choice, each spelt as it would be typed."""
    found = {path}
    for option in command.params:
        if isinstance(option, click.Option):
            for flag in option.opts + option.secondary_opts:
                found.add(f"{path} {flag}")
                found |= {f"{path} {flag} {each}" for each in getattr(option.type, "choices", ())}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= flags(command.get_command(context, name), f"{path} {name}")
    return found


def signatures():
    """The arguments, in order, of each public name and each documented member of `Study`."""
    rows = re.findall(r"^\| (`.*?) \|", MANUAL.read_text("utf-8"), re.M)
    documented = set(re.findall(r"`(?:Study\.)?(\w+)", " ".join(rows)))
    members = {f"Study.{name}": getattr(hicoab_core.Study, name, None) for name in documented}
    public = {name: getattr(hicoab_core, name) for name in hicoab_core.__all__}
    # A study and a recipe are made by their methods and by keyword, not by position.
    del public["Study"], public["Recipe"]
    return {name: _arguments(value) for name, value in (public | members).items() if value}


def _arguments(value):
    if not callable(value) or (isinstance(value, type) and issubclass(value, Exception)):
        return []
    parameters = inspect.signature(value).parameters.values()
    return [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]


if __name__ == "__main__":
    with (RELEASES / sys.argv[1] / "names.json").open("x") as file:
        json.dump(
            {"flags": sorted(flags()), "python": signatures()}, file, indent=1, sort_keys=True
        )
