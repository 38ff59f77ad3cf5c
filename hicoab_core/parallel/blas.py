"""Keeping BLAS to one thread while any of our work runs."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _SharedLimit:
    """Counts the callers who want the limit, and keeps it for as long as there are any.

    OpenBLAS has one limit for the whole process, which only the thread that set it may lift. The
    first caller in is seldom the last out, so a thread of its own holds the limit for them all.
    """

    def __init__(self) -> None:
        self._lock, self._callers, self._held = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers and _threaded():
                keeper = self._held.enter_context(ThreadPoolExecutor(1, "blas-limit"))
                limit = keeper.submit(_libraries().limit, limits=1).result()
                self._held.callback(keeper.submit, limit.__exit__, None, None, None)
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._held.close()


_shared = _SharedLimit()


def _threaded() -> bool:
    return any(library.num_threads > 1 for library in _libraries().lib_controllers)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread. Safe to nest, and to enter from several threads at once."""
    # Some libraries, such as MKL, have a limit for each thread, which the shared one leaves alone.
    with _shared, _libraries().limit(limits=1) if _threaded() else nullcontext():
        yield
