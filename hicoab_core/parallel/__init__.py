"""Where folds, bootstrap draws and trials run: on this machine's cores or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import chain, islice
from typing import Any, TypeVar

from hicoab_core.parallel.blas import one_blas_thread
from hicoab_core.parallel.cluster import connect, on_cluster
from hicoab_core.parallel.cores import on_cores, worker_count
from hicoab_core.parallel.task import attempt, inside_task
from hicoab_core.progress import Progress

__all__ = ["gather_tasks", "map_tasks", "one_blas_thread", "use_scheduler", "worker_count"]

Item = TypeVar("Item")
Result = TypeVar("Result")

_client: ContextVar[Callable[[], Any] | None] = ContextVar("dask_client", default=None)


def map_tasks(
    function: Callable[[Item], Result], items: Iterable[Item], *, processes: bool = False
) -> Iterator[Result]:
    """Yield `function(item)` for each item, in order. Drop the iterator to cancel the rest.

    Tasks must be picklable and self-seeded. Each has one BLAS thread wherever it runs, so results
    do not depend on the number of workers. Threads start at once and share memory, which suits
    work on large arrays. Ask for `processes` where a task is a long loop of small steps, which
    would hold the interpreter's lock.
    """
    remaining = iter(items)
    first = list(islice(remaining, 2))
    queue = chain(first, remaining)
    if (client := _client.get()) is not None and not inside_task.get():
        outcomes = on_cluster(client(), function, queue)
    elif inside_task.get() or worker_count() == 1 or len(first) < 2:
        outcomes = (attempt(function, item) for item in queue)
    else:
        outcomes = on_cores(function, queue, processes)
    with closing(outcomes):
        for outcome in outcomes:
            yield outcome.unwrap()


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
