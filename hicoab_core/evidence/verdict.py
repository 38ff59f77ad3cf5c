"""Whether a history supports a claimed gain, as checks in plain words."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["pass", "warn", "fail"]
Verdict = Literal["supported", "weak", "unsupported"]


@dataclass(frozen=True)
class Check:
    """One question asked of the evidence. `advice` is empty where it passed."""

    question: str
    status: Status
    finding: str
    advice: str = ""


@dataclass(frozen=True)
class Assessment:
    """The checks on a claim. Its verdict is as good as its worst check."""

    checks: tuple[Check, ...]

    @property
    def verdict(self) -> Verdict:
        statuses = {check.status for check in self.checks}
        if "fail" in statuses:
            return "unsupported"
        return "weak" if "warn" in statuses else "supported"

    def extended(self, *checks: Check) -> "Assessment":
        return Assessment(self.checks + checks)
