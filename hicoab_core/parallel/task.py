"""One task, run the same way on a thread, in a process or on a cluster."""

import traceback
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from hicoab_core.parallel.blas import one_blas_thread

inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


@dataclass(frozen=True)
class TaskResult:
    """A task's result or its error. An error raised in a worker would stop joblib's shared pool."""

    result: Any = None
    error: Exception | None = None
    trace: str = ""

    def unwrap(self) -> Any:
        """Return the result, or raise the task's error here."""
        if self.error is None:
            return self.result
        if self.error.__traceback__ is None:  # lost on the way from another process
            raise self.error from RuntimeError(f"In a worker:\n{self.trace}")
        raise self.error


def attempt(function: Callable[[Any], Any], item: Any) -> TaskResult:
    """Run one task on one BLAS thread, catching any error. Tasks that it starts run in line."""
    token = inside_task.set(True)
    try:
        with one_blas_thread():
            return TaskResult(function(item))
    except Exception as error:
        return TaskResult(error=error, trace=traceback.format_exc())
    finally:
        inside_task.reset(token)
