import gc
import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

# pytest's workers fill the cores already. Set before NumPy loads, and passed on to subprocesses.
# A test of work on several cores sets HICOAB_WORKERS itself.
os.environ.update(HICOAB_WORKERS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

# By default Python looks for garbage every 700 new objects, which slows imports and pandas.
gc.set_threshold(20_000)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

TESTS = Path(__file__).resolve().parent
SHARED_DATA = TESTS.parents[1] / "shared" / "data"
# These start first, so that the short folders can even out the workers at the end.
LONGEST_FOLDERS = ("browser", "ui", "sales", "shop_tests", "planning", "replay", "study", "lab")


@cache
def folder_of(path):
    return path.resolve().relative_to(TESTS).parts[0]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A folder goes to one worker, which then starts its server or fits its shops only once."""
    turn = {name: at for at, name in enumerate(LONGEST_FOLDERS)}
    items.sort(key=lambda item: turn.get(folder_of(item.path), len(turn)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(folder_of(item.path)))


def pytest_collection_finish():
    """The libraries are loaded for good, so the garbage collector need not search them again."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real sales files. They may not be redistributed, so only CI insists on it."""
    if not SHARED_DATA.is_dir():
        reason = "the real sales files are not in ../shared/data"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED_DATA
