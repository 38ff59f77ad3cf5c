"""`python -m hicoab_core.start`: set up `.venv` in a downloaded copy, then run `hicoab` from it.

Arguments go to `hicoab`, except `--dev`, which installs the development tools and stops. This runs
before anything is installed, on any system, so it uses the standard library alone.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_OLDEST_PYTHON = (3, 11)
_SOURCES = ("pyproject.toml", "requirements.txt")


def program(project: Path, name: str) -> Path:
    if sys.platform == "win32":
        return project / ".venv" / "Scripts" / f"{name}.exe"
    return project / ".venv" / "bin" / name


def set_up(project: Path, dev: bool = False) -> None:
    """Install what is missing or out of date. Cut short, it is done again the next time."""
    marks = [project / ".venv" / name for name in ("has-app", "has-dev")[: 1 + dev]]
    python = program(project, "python")
    if not (python.exists() and program(project, "pip").exists()):
        if sys.version_info < _OLDEST_PYTHON:
            sys.exit("HiCCAB needs Python 3.11 or later. Install one from python.org and use it.")
        _run(
            [sys.executable, "-m", "venv", str(project / ".venv")],
            "Python could not make an environment. On Debian or Ubuntu, install python3-venv.",
        )
        for mark in (project / ".venv").glob("has-*"):
            mark.unlink()
    changed = max((project / name).stat().st_mtime for name in _SOURCES)
    if all(mark.exists() and mark.stat().st_mtime >= changed for mark in marks):
        return
    print("Installing what HiCCAB needs. This takes a few minutes, once.", file=sys.stderr)
    install = [str(python), "-m", "pip", "install", "--disable-pip-version-check", "--editable"]
    _run(
        [*install, f"{project}[dev]" if dev else str(project)],
        "The installation failed. It needs the internet: check the connection and run this again.",
    )
    for mark in marks:
        mark.touch()


def main(arguments: list[str]) -> None:
    project = Path(__file__).resolve().parents[1]
    if not (project / _SOURCES[0]).exists():
        sys.exit("HiCCAB is already installed here. Start it with: hicoab")
    dev = arguments == ["--dev"]
    set_up(project, dev)
    if dev:
        return
    command = [str(program(project, "python")), "-m", "hicoab_core.cli", *arguments]
    if sys.platform != "win32":
        os.execv(command[0], command)
    # Windows cannot replace a process. Ctrl+C reaches both, and the dashboard saves before it ends.
    with subprocess.Popen(command) as running:
        while running.returncode is None:
            with suppress(KeyboardInterrupt):
                running.wait()
    sys.exit(running.returncode)


def _run(command: list[str], failure: str) -> None:
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit(failure)


if __name__ == "__main__":
    main(sys.argv[1:])
