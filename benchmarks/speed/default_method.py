"""The default method on a real file, against one fit of gradient boosting to the same rows."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.forecast_peers import lightgbm_lines
from benchmarks.loading import in_fresh_process
from benchmarks.speed.timing import peak_megabytes, timed
from hicoab_core.study.study import Study

SALES = "transactions.csv.gz"


def against_boosting(folder: Path) -> pd.DataFrame:
    """Each runs in a fresh process. Only our time includes reading the files."""
    _require(folder)
    ours, theirs = (in_fresh_process(work, folder) for work in (_default_method, _boosting))
    commands = _through_commands(folder)
    rows = [
        ("Read, choose λ, fit, validate, plan", ours[0], f"{ours[1]:,.0f} MB"),
        ("The same through `hicoab fit` and `hicoab plan`", commands, ""),
        ("One LightGBM fit", theirs[0], f"{theirs[1]:,.0f} MB"),
    ]
    return pd.DataFrame(
        [(work, f"{took:.1f} s", f"{took / theirs[0]:.2f}×", peak) for work, took, peak in rows],
        columns=["Work", "Time", "Against LightGBM", "Peak memory"],
    )


def adding_a_period(folder: Path) -> pd.DataFrame:
    """All but the last week from its file to a plan, and then that week added and planned."""
    _require(folder)
    sales = pd.read_csv(folder / SALES, dtype=str)
    latest = sales["week"] == sales["week"].max()
    with tempfile.TemporaryDirectory() as temporary:
        earlier, later = Path(temporary, "earlier.csv"), Path(temporary, "later.csv")
        sales[~latest].to_csv(earlier, index=False)
        sales[latest].to_csv(later, index=False)
        cold, study = timed(lambda: _read(folder, earlier).planned())
        warm = timed(lambda: study.with_sales(later).planned())[0]
    return pd.DataFrame(
        {
            "Work": ["A cold run", "Add a week and plan again", "Ratio"],
            "Time": [f"{cold:.1f} s", f"{warm:.1f} s", f"{warm / cold:.2f}×"],
        }
    )


def _require(folder: Path) -> None:
    if not folder.is_dir():
        raise SystemExit(f"There is no folder {folder}. Give the real files' folder with --data.")


def _read(folder: Path, sales: Path) -> Study:
    return Study.read(sales, products=folder / "products.csv", locations=folder / "stores.csv")


def _default_method(folder: Path) -> tuple[float, float]:
    return timed(lambda: _read(folder, folder / SALES).planned())[0], peak_megabytes()


def _through_commands(folder: Path) -> float:
    """Return the CPU seconds of both commands, with Python's start and the study's file."""
    tables = "--products", folder / "products.csv", "--locations", folder / "stores.csv"
    alone = os.environ | {"HICOAB_WORKERS": "1", "OMP_NUM_THREADS": "1"}
    before = os.times()
    with tempfile.TemporaryDirectory() as temporary:
        study, plan = Path(temporary, "frat.hicoab"), Path(temporary, "plan.csv")
        for words in (("fit", folder / SALES, *tables, "-o", study), ("plan", study, "-o", plan)):
            command = [sys.executable, "-m", "hicoab_core.cli", *words]
            subprocess.run(command, env=alone, check=True, capture_output=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def _boosting(folder: Path) -> tuple[float, float]:
    study = _read(folder, folder / SALES)
    offers = study.offers
    last = offers.take(offers.period == offers.period[-1])
    return timed(lambda: lightgbm_lines(study.history, offers, last))[0], peak_megabytes()
