"""The first command. Installing is stood in for, and so is Windows."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from hicoab_core import start


@pytest.fixture
def project(tmp_path):
    for name in ("pyproject.toml", "requirements.txt"):
        (tmp_path / name).touch()
    return tmp_path


@pytest.fixture
def commands(project, monkeypatch):
    ran = []

    def call(command, **options):
        if command[1] == "-c":
            return int(not Path(command[0]).exists() or (project / "moved").exists())
        assert options["cwd"] == project
        ran.append(command)
        if command[2] == "venv":
            start.program(project, "pip").parent.mkdir(parents=True, exist_ok=True)
            for name in ("python", "pip"):
                start.program(project, name).touch()
        return int((project / "offline").exists() and command[2] == "pip")

    monkeypatch.setattr(subprocess, "call", call)
    return ran


def test_it_needs_nothing_but_python():
    alone = [sys.executable, "-S", "-E", "-c", "import hicoab_core.start"]
    assert subprocess.run(alone, cwd=Path(start.__file__).parents[1]).returncode == 0


@pytest.mark.parametrize(
    ("system", "python"), [("linux", ".venv/bin/python"), ("win32", ".venv/Scripts/python.exe")]
)
def test_it_sets_up_once_with_the_systems_own_paths(project, commands, monkeypatch, system, python):
    monkeypatch.setattr(sys, "platform", system)
    start.set_up(project)
    start.set_up(project)
    assert [command[:3] for command in commands] == [
        [sys.executable, "-m", "venv"],
        [str(project / python), "-m", "pip"],
    ]


def test_it_installs_again_after_a_failure_new_requirements_or_for_the_tools(project, commands):
    (project / "offline").touch()
    with pytest.raises(SystemExit, match="needs the internet"):
        start.set_up(project)
    (project / "offline").unlink()
    start.set_up(project)
    os.utime(project / ".venv" / "has-app", (0, 0))
    start.set_up(project)
    start.set_up(project, dev=True)
    assert [command[-1] for command in commands[1:]] == [".", ".", ".", ".[dev]"]


def test_it_starts_afresh_when_the_base_python_has_moved(project, commands):
    start.set_up(project)
    (project / "moved").touch()
    start.set_up(project)
    assert [command[2:4] for command in commands[2:]] == [["venv", "--clear"], ["pip", "install"]]


def test_an_old_python_is_named_as_the_cause(project, commands, monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 10, 0))
    with pytest.raises(SystemExit, match=r"Python 3\.11 or later"):
        start.set_up(project)
    assert commands == []
