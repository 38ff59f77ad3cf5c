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

MANUAL = (Path(__file__).parents[1] / "docs" / "interface.md").read_text("utf-8")


@pytest.mark.parametrize("name", hicoab_core.__all__)
def test_each_public_name_imports_and_is_documented(name):
    assert getattr(hicoab_core, name).__name__ == name
    assert f"`{name}" in MANUAL


def test_other_names_are_not_invented():
    assert not hasattr(hicoab_core, "solve")


@pytest.mark.parametrize("name", ["check", "fit", "predict", "plan", "replay", "report"])
def test_each_flag_is_documented(name):
    command = hicoab.get_command(click.Context(hicoab), name)
    flags = {option.opts[0] for option in command.params if isinstance(option, click.Option)}
    assert flags <= set(re.findall(r"-[-\w]+", MANUAL))


def test_each_recipe_key_is_documented():
    keys = {key for kind in saved_types(Recipe).values() for key in saved_fields(kind)}
    recipes = MANUAL[MANUAL.index("## Recipes") :]
    assert keys <= set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", recipes))))


def test_no_two_classes_share_a_name():
    sources = (path.read_text("utf-8") for path in Path(hicoab_core.__file__).parent.rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"^class (\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []
