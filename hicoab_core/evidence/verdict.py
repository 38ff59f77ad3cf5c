"""Whether a history supports a claimed gain, as checks in plain words."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

Status = Literal["pass", "warn", "fail"]
Verdict = Literal["supported", "weak", "unsupported"]
Subject = Literal["revenue", "profit", "rises", "falls", "additions", "removals"]
"""What a claim is about: the reward that it promises, and the kinds of change that earn it."""
ANY_CHANGE: tuple[Subject, ...] = ("rises", "falls", "additions", "removals")


@dataclass(frozen=True)
class Check:
    """One question asked of the evidence. `advice` is empty where it passed.

    It bears on a claim about any of its `subjects`, or on every claim if it names none.
    """

    question: str
    status: Status
    finding: str
    advice: str = ""
    subjects: tuple[Subject, ...] = ()


@dataclass(frozen=True)
class Assessment:
    """The checks on a claim. Its verdict is as good as its worst check.

    `set_aside` are checks of the same evidence that bear only on other claims.
    """

    checks: tuple[Check, ...]
    set_aside: tuple[Check, ...] = ()

    @property
    def verdict(self) -> Verdict:
        statuses = {check.status for check in self.checks}
        if "fail" in statuses:
            return "unsupported"
        return "weak" if "warn" in statuses else "supported"

    def extended(self, *checks: Check) -> "Assessment":
        return replace(self, checks=self.checks + checks)

    def about(self, claim: Collection[Subject]) -> "Assessment":
        """Return the same evidence, with only the checks that bear on `claim` in force."""
        every = self.checks + self.set_aside
        bearing = [c for c in every if not c.subjects or not set(c.subjects).isdisjoint(claim)]
        return Assessment(tuple(bearing), tuple(c for c in every if c not in bearing))
