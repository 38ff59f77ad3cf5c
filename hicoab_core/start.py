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
    """Return the path of a program in the project's environment."""
    if sys.platform == "win32":
        return project / ".venv" / "Scripts" / f"{name}.exe"
    return project / ".venv" / "bin" / name


def set_up(project: Path, dev: bool = False) -> None:
    """Install what is missing or out of date. Cut short, it is done again the next time."""
    # An empty file marks each finished installation, and its date shows whether it is current.
    marks = [project / ".venv" / name for name in (["has-app", "has-dev"] if dev else ["has-app"])]
    python = program(project, "python")
    works = _runs(python)
    if not (works and program(project, "pip").exists()):
        if sys.version_info < _OLDEST_PYTHON:
            sys.exit("HiCCAB needs Python 3.11 or later. Install one from python.org and use it.")
        # An environment whose base Python has moved keeps its dead links unless it is cleared.
        clear = [] if works else ["--clear"]
        _run(
            [sys.executable, "-m", "venv", *clear, str(project / ".venv")],
            project,
            "Python could not make an environment. On Debian or Ubuntu, install python3-venv.",
        )
        for mark in (project / ".venv").glob("has-*"):
            mark.unlink()
    changed = max((project / name).stat().st_mtime for name in _SOURCES)
    if all(mark.exists() and mark.stat().st_mtime >= changed for mark in marks):
        return
    print("Installing what HiCCAB needs. This takes a few minutes, once.", file=sys.stderr)
    install = [str(python), "-m", "pip", "install", "--disable-pip-version-check", "--editable"]
    # pip would read the end of a folder's name such as "hicoab[2]" as an extra, so it is not named.
    _run(
        [*install, ".[dev]" if dev else "."],
        project,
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


def _runs(python: Path) -> bool:
    """Return whether an environment's Python starts. On Windows it exists even if it cannot."""
    try:
        return subprocess.call([str(python), "-c", ""], stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def _run(command: list[str], folder: Path, failure: str) -> None:
    """Run `command` in `folder`, and exit with the message `failure` if it fails."""
    if subprocess.call(command, stdout=sys.stderr, cwd=folder):
        sys.exit(failure)


if __name__ == "__main__":
    main(sys.argv[1:])
