"""Work on a thread of its own, which can report progress, be cancelled or fail."""

import logging
import threading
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

    A job that makes a new study has the `browser` that asked for it and, at the end, the
    folder of the study that it has `begun`.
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
        self.begun: Path | None = None
        self._ending = lock
        self._ended = threading.Event()

    @property
    def running(self) -> bool:
        return self.outcome == "running"

    def progress(self, fraction: float, step: str) -> None:
        if not self.running:
            raise CancelledError
        self.fraction, self.step = min(1.0, max(0.0, float(fraction))), step

    def publish(self, partial: Any) -> None:
        self.partial = partial

    def start(self, work: Callable[["Job"], Any], deliver: Callable[[Any], Any]) -> None:
        """Run `work`, then keep `deliver(result)` unless the job was cancelled meanwhile."""
        threading.Thread(target=self._run, args=(work, deliver), daemon=True).start()

    def cancel(self) -> None:
        """Takes effect at once for pages; the work stops when it next reports progress."""
        self._end("cancelled")

    def wait(self, seconds: float) -> bool:
        """Whether the job ended within `seconds`."""
        return self._ended.wait(seconds)

    def _run(self, work: Callable[["Job"], Any], deliver: Callable[[Any], Any]) -> None:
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
                self._ended.set()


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
