"""Keeping BLAS to one thread while any of our work runs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _Keeper(threading.Thread):
    """A thread that limits BLAS to one thread until it is released.

    OpenBLAS has one limit for the whole process, which only the thread that set it may lift.

    The first caller in is seldom the last out, so this thread holds the limit for them all.
    """

    def __init__(self) -> None:
        super().__init__(name="blas-limit", daemon=True)
        self.limited, self.released = threading.Event(), threading.Event()

    def run(self) -> None:
        with _libraries().limit(limits=1):
            self.limited.set()
            self.released.wait()


class _SharedLimit:
    """Counts the callers who want the limit, and keeps it for as long as there are any."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._keeper: _Keeper | None = None

    def join(self) -> None:
        with self._lock:
            if not self._callers and _threaded():
                self._keeper = _Keeper()
                self._keeper.start()
                self._keeper.limited.wait()
            self._callers += 1

    def leave(self) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers and self._keeper is not None:
                self._keeper.released.set()
                self._keeper.join()
                self._keeper = None


_shared = _SharedLimit()


def _threaded() -> bool:
    return any(library.num_threads > 1 for library in _libraries().lib_controllers)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread. Safe to nest, and to enter from several threads at once."""
    _shared.join()
    try:
        if _threaded():  # some libraries, such as MKL, have a limit for each thread
            with _libraries().limit(limits=1):
                yield
        else:
            yield
    finally:
        _shared.leave()
