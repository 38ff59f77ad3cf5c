"""Where folds, bootstrap draws and trials run: on this machine's cores or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeVar

from joblib.externals import loky

from hicoab_core.errors import InputError
from hicoab_core.parallel.blas import one_blas_thread
from hicoab_core.parallel.cluster import connect, on_cluster
from hicoab_core.progress import Progress

__all__ = ["gather_tasks", "map_tasks", "one_blas_thread", "use_scheduler"]

Item = TypeVar("Item")
Result = TypeVar("Result")

# Worker processes are slow to start, so an idle one waits this long for more work.
_IDLE_SECONDS = 300

_client: ContextVar[Callable[[], Any] | None] = ContextVar("dask_client", default=None)
_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


def map_tasks(
    function: Callable[[Item], Result], items: Iterable[Item], *, processes: bool = False
) -> Iterator[Result]:
    """Yield `function(item)` for each item, in order. Drop the iterator to cancel the rest.

    Tasks must be picklable and self-seeded. Each has one BLAS thread wherever it runs, so results
    do not depend on the number of workers. Threads start at once and share memory, which suits
    work on large arrays. Ask for `processes` where a task is a long loop of small steps, which
    would hold the interpreter's lock.
    """
    task, items = partial(_run_task, function), list(items)
    if (client := _client.get()) is not None and not _inside_task.get():
        yield from on_cluster(client(), task, items)
    elif _inside_task.get() or _worker_count() == 1 or len(items) < 2:
        yield from map(task, items)
    else:
        yield from _on_cores(task, items, processes)


def gather_tasks(
    function: Callable[[Item], Result], items: Sequence[Item], progress: Progress, step: str
) -> list[Result]:
    """All the results of `map_tasks`, with `progress` told of each."""
    progress(0.0, step)
    results = []
    for result in map_tasks(function, items):
        results.append(result)
        progress(len(results) / len(items), step)
    return results


@contextmanager
def use_scheduler(address: str | None, when_needed: bool = False) -> Iterator[None]:
    """Send this thread's tasks to the Dask scheduler at `address`. With none, they stay here.

    With `when_needed` the first task connects, so work that has no tasks needs no cluster.
    """
    if not address or not address.strip():
        yield
        return
    with ExitStack() as stack:
        client = cache(lambda: stack.enter_context(connect(address.strip())))
        if not when_needed:
            client()
        token = _client.set(client)
        try:
            yield
        finally:
            _client.reset(token)


def _worker_count() -> int:
    """HICOAB_WORKERS, or else the cores that this process may use."""
    setting = os.environ.get("HICOAB_WORKERS", "").strip()
    if setting and not (setting.isdecimal() and int(setting) >= 1):
        raise InputError(
            f"HICOAB_WORKERS is {setting!r}. Set it to a whole number from 1, or unset it."
        )
    return int(setting or loky.cpu_count())


def _run_task(function: Callable[[Item], Result], item: Item) -> Result:
    """Run one task on one BLAS thread. Any tasks that it starts run in line."""
    token = _inside_task.set(True)
    try:
        with one_blas_thread():
            return function(item)
    finally:
        _inside_task.reset(token)


def _on_cores(
    task: Callable[[Item], Result], items: list[Item], processes: bool
) -> Iterator[Result]:
    """Yield results in order, from threads or from the processes that all callers share."""
    workers = _worker_count()
    pool = _process_pool(workers) if processes else ThreadPoolExecutor(workers)
    # Few tasks are queued at a time, so that one caller's long list does not hold up the others.
    queued: deque[Future[Result]] = deque()
    try:
        for item in items:
            queued.append(pool.submit(task, item))
            if len(queued) == 2 * workers:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    except BrokenExecutor:  # a worker died, so the next caller needs new processes
        _process_pool.cache_clear()
        raise
    finally:
        for future in queued:
            future.cancel()


@cache
def _process_pool(workers: int) -> Executor:
    """Unlike the standard library's, loky's processes do not run the caller's script again."""
    return loky.ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS)
