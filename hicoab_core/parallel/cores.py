"""Tasks on this machine's cores, through joblib."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import Any

import joblib

from hicoab_core.errors import InputError
from hicoab_core.parallel.task import TaskResult, attempt


def worker_count() -> int:
    """HICOAB_WORKERS, or else the cores that this process may use."""
    setting = os.environ.get("HICOAB_WORKERS", "").strip()
    if not setting:
        return joblib.cpu_count()
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(
            f"HICOAB_WORKERS is {setting!r}. Set it to a whole number from 1, or unset it."
        )
    return int(setting)


def on_cores(
    function: Callable[[Any], Any], items: Iterator[Any], processes: bool
) -> Generator[TaskResult, None, None]:
    """Yield outcomes in order. Once closed, it hands out no more items."""
    stopped = threading.Event()

    def unless_stopped(function: Callable[[Any], Any], item: Any) -> TaskResult:
        return TaskResult() if stopped.is_set() else attempt(function, item)

    task = joblib.delayed(attempt if processes else unless_stopped)
    # Callers share one pool of processes, and joblib's memory maps are not safe to share.
    outcomes = joblib.Parallel(
        n_jobs=worker_count(),
        backend="loky" if processes else "threading",
        return_as="generator",
        batch_size=1,
        pre_dispatch="n_jobs",
        max_nbytes=None,
    )(task(function, item) for item in takewhile(lambda _: not stopped.is_set(), items))
    try:
        # `yield from` would pass a close on, and joblib would kill other callers' tasks too.
        for outcome in outcomes:  # noqa: UP028
            yield outcome
    except GeneratorExit:
        stopped.set()
        with suppress(RuntimeError):  # no thread can start while Python is shutting down
            threading.Thread(target=_drain, args=(outcomes,), daemon=True).start()
        raise


def _drain(outcomes: Iterator[TaskResult]) -> None:
    """Use up the results of abandoned tasks, so that joblib ends without killing its pool."""
    with suppress(Exception):  # nobody is waiting for these any more
        deque(outcomes, maxlen=0)
