"""What a verdict means, and the two cautions that go with every result."""

from dataclasses import replace

from hicoab_core.evidence.verdict import Assessment, Check, Verdict

MEANINGS: dict[Verdict, str] = {
    "supported": "This history passes every check. Quote a gain with its interval.",
    "weak": "Take the direction as a lead, and do not count on the size of any gain.",
    "unsupported": "This history cannot show that a change would pay. Do not quote a gain from it.",
}

NOT_AN_EXPERIMENT = (
    "History is not an experiment. Prices and ranges were chosen by people, for reasons that the "
    "file may not record, so test any change on a small scale before you rely on it."
)

SIMULATED = "Simulated sample: these are not real sales"


def worst_first(assessment: Assessment) -> list[Check]:
    """The checks in the order to read them, with each piece of advice given once."""
    order = ("fail", "warn", "pass")
    checks = sorted(assessment.checks, key=lambda check: order.index(check.status))
    advice = [check.advice for check in checks]
    return [
        replace(check, advice="") if check.advice in advice[:at] else check
        for at, check in enumerate(checks)
    ]
