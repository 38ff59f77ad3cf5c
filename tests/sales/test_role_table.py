"""The manual and the command line list the roles that the code has."""

import re
from pathlib import Path

from click.testing import CliRunner

from hicoab_core.cli import hicoab
from hicoab_core.sales.roles.table import ROLES


def test_the_manual_lists_each_role_once():
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "files.md").read_text("utf-8")
    section = manual.partition("## Roles")[2].partition("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", section, flags=re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(ROLES)


def test_the_command_line_lists_each_role():
    assert set(ROLES) <= set(
        re.findall(r"\w+", CliRunner().invoke(hicoab, ["check", "--help"]).output)
    )
