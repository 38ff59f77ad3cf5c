"""What is released stays, and stays documented."""

import re
from collections import Counter
from pathlib import Path

import click
import pytest

import hicoab_core
from hicoab_core import Recipe
from hicoab_core.cli import hicoab
from hicoab_core.study.storage.saved_values import saved_fields, saved_types

DOCS = Path(__file__).parents[1] / "docs"
MANUAL = (DOCS / "interface.md").read_text("utf-8")


@pytest.mark.parametrize("name", hicoab_core.__all__)
def test_each_public_name_imports_and_is_documented(name):
    assert getattr(hicoab_core, name).__name__ == name
    assert f"`{name}" in MANUAL


def test_other_names_are_not_invented():
    assert not hasattr(hicoab_core, "solve")


def commands_under(group, path=()):
    """Yield the words that call each command, and the command, from `group` down."""
    yield path, group
    if isinstance(group, click.Group):
        context = click.Context(group)
        for name in group.list_commands(context):
            yield from commands_under(group.get_command(context, name), (*path, name))


def test_each_command_and_each_of_its_flags_is_documented():
    commands = dict(commands_under(hicoab))
    assert {("fit",), ("test", "design")} <= set(commands)
    # The Lab's flags are not part of the kept interface, so any page may give them.
    everywhere = " ".join(page.read_text("utf-8") for page in DOCS.rglob("*.md"))
    missing = []
    for path, command in commands.items():
        called = " ".join(("hicoab", *path))
        documented = {"--version", *re.findall(r"-[-\w]+", everywhere if "lab" in path else MANUAL)}
        flags = (option.opts[0] for option in command.params if isinstance(option, click.Option))
        missing += [] if called in MANUAL else [called]
        missing += [f"{called} {flag}" for flag in flags if flag not in documented]
    assert missing == []


def test_each_recipe_key_is_documented():
    keys = {key for kind in saved_types(Recipe).values() for key in saved_fields(kind)}
    recipes = MANUAL[MANUAL.index("## Recipes") :]
    assert keys <= set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", recipes))))


def test_no_two_classes_share_a_name():
    sources = (path.read_text("utf-8") for path in Path(hicoab_core.__file__).parent.rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"^class (\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []
