"""Work in the background, which can report progress, be cancelled or fail."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Literal

from hicoab_core.errors import InputError
from hicoab_core.progress import CancelledError

_LOG = logging.getLogger(__name__)

Outcome = Literal["running", "done", "cancelled", "failed"]


class Job:
    """One piece of work in the background. It calls `progress` and `publish`; pages read the rest.

    A job that makes a new study has the folder of the `browser` that asked for it.
    """

    def __init__(self, label: str, started_on: object, lock: AbstractContextManager[Any]) -> None:
        """`lock` is held to end the job, so that it is either cancelled or delivered, not both."""
        self.label = label
        self.started_on = started_on
        self.outcome: Outcome = "running"
        self.fraction = 0.0
        self.step = ""
        self.partial: Any = None
        self.result: Any = None
        self.problem = ""
        self.browser: Path | None = None
        self.draws_a_page = False  # Such work must not wait in the queue behind a fit.
        self._ending = lock

    @property
    def running(self) -> bool:
        return self.outcome == "running"

    def progress(self, fraction: float, step: str) -> None:
        if not self.running:
            raise CancelledError
        self.fraction, self.step = min(1.0, max(0.0, float(fraction))), step

    def publish(self, partial: Any) -> None:
        self.partial = partial

    def cancel(self) -> None:
        """Takes effect at once for pages; the work stops when it next reports progress."""
        self._end("cancelled")

    def run(self, work: Callable[["Job"], Any], deliver: Callable[[Any], Any]) -> None:
        """Do `work`, then keep `deliver(result)` unless the job was cancelled meanwhile."""
        try:
            result = work(self)
            with self._ending:
                if self.running:
                    self.result = deliver(result)
                    self._end("done")
        except CancelledError:
            self._end("cancelled")
        except Exception as error:
            self._end("failed", explain(error))

    def _end(self, outcome: Outcome, problem: str = "") -> None:
        with self._ending:
            if self.running:
                self.problem, self.partial = problem, None
                self.outcome = outcome


def explain(error: Exception) -> str:
    """A failure in plain words. Faults of our own go to the log, where the traceback is of use."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return (
            "This computer ran out of memory. Try weeks or months in place of days, "
            "one category, or fewer features."
        )
    _LOG.error("Unexpected failure", exc_info=error)
    return (
        "Something went wrong inside HiCCAB. Your study is safe. Try again, or try other "
        "settings; the details are in the terminal that started the dashboard."
    )
