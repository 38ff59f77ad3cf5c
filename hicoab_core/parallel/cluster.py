"""Tasks on a Dask cluster. Dask is an extra, so it is imported only when asked for."""

import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from hicoab_core.errors import InputError

CONNECT_SECONDS = 5.0
NO_WORKER_SECONDS = 30.0
_POLL_SECONDS = 0.5
_OR_LOCAL = "or leave the scheduler's address out to work on this computer."


def connect(address: str) -> Any:
    """A client of the scheduler at `address`, to be closed by the caller."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"A scheduler needs Dask. Install it with: pip install 'dask[distributed]', {_OR_LOCAL}"
        ) from None
    # Made in two steps so that a failed one can be closed. Left to the garbage collector, its
    # finaliser can run while a later client holds Dask's loop lock, and wait on that for ever.
    client = Client.__new__(Client)
    try:
        Client.__init__(client, address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        client.close()
        raise InputError(
            f"No Dask scheduler answered at {address}. Check that it is running and that the "
            f"address looks like tcp://127.0.0.1:8786, {_OR_LOCAL}"
        ) from error
    return client


def on_cluster(client: Any, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
    """Yield results in order. Dask runs a lost worker's tasks again on those that remain."""
    from distributed import KilledWorker

    pending, failure = deque[Any](), None
    try:
        # The function carries the data. As a task's result it is sent once and, unlike
        # scattered data, outlives the worker that held it.
        shared = client.submit(_Parcel(function).open, pure=False)
        pending.extend(
            client.submit(_attempt, shared, _Parcel(item), pure=False, priority=-position)
            for position, item in enumerate(items)
        )
        while pending:
            result, failure = _await(client, pending.popleft())
            if failure is not None:
                break
            yield result
    except (OSError, CancelledError, KilledWorker) as error:
        raise InputError(
            "The Dask cluster stopped before the work was done. Check the scheduler and the "
            f"workers' memory and try again, {_OR_LOCAL}"
        ) from error
    except ImportError as error:
        raise InputError(
            f"The Dask workers cannot run this work ({error}). Install the same version of "
            f"hicoab on the scheduler and every worker, {_OR_LOCAL}"
        ) from error
    finally:
        for future in pending:
            future.release()
    if failure is not None:
        raise failure


class _Parcel:
    """Hides a value from Dask, which reads tuples, lists and dataclasses as parts of a graph."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def open(self) -> Any:
        return self._content


def _attempt(function: Callable[[Any], Any], item: _Parcel) -> tuple[Any, Exception | None]:
    """A task's result, or its error, which is returned so that it is not blamed on the cluster."""
    try:
        return function(item.open()), None
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return None, error


def _await(client: Any, future: Any) -> Any:
    """A task's result, waited for as long as the cluster has a worker.

    Dask alone would wait for ever on a cluster that has none.
    """
    staffed = time.monotonic()
    while True:
        try:
            return future.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            if client.status == "running" and client.nthreads():
                staffed = time.monotonic()
        if time.monotonic() - staffed > NO_WORKER_SECONDS:
            raise InputError(f"The Dask cluster has no workers. Start at least one, {_OR_LOCAL}")
