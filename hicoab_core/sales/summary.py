"""What was read, as `hicoab check` prints it."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.tables import listing
from hicoab_core.sales.history import ISO_DATE, SalesHistory
from hicoab_core.sales.limits import FEWEST_PERIODS
from hicoab_core.sales.roles.table import ROLES

_WIDTH = 100


def check_object(reading: Reading) -> dict[str, Any]:
    """What `hicoab check --json` prints. Its counts are the study's, after pooling and filters."""
    history, account = reading.history, reading.account
    first, last = _ends(history)
    return {
        "rows": account.rows,
        "rows_used": account.rows_used,
        "period": history.period_length,
        "periods": history.period_count,
        "first_period": first,
        "last_period": last,
        "locations": len(history.locations),
        "products": len(history.products),
        "locations_read": account.locations,
        "products_read": account.products,
        "currency": history.currency,
        "revenue": _rounded(account.revenue),
        "revenue_used": _rounded(account.revenue_used),
        "revenue_set_aside": _rounded(account.revenue_set_aside),
        "profit_used": _rounded(profit(history)) if history.has_costs else None,
        "set_aside": [
            {"reason": row.reason, "rows": int(row.rows), "revenue": _rounded(row.revenue)}
            for row in account.reasons.itertuples()
        ],
        "columns": reading.options.roles,
        "questions": [
            {
                "question": question.text,
                "assumed": question.choices[0].label,
                "flag": question.choices[:2][-1].flag,
                "answers": [{"answer": c.label, "flag": c.flag} for c in question.choices],
            }
            for question in reading.questions
        ],
        "warnings": warnings(reading),
    }


def check_text(reading: Reading) -> str:
    history, account = reading.history, reading.account
    first, last = _ends(history)
    lines = [
        f"{listing(account.files, most=3)}: {counted(history.period_count, history.period_length)} "
        f"from {first} to {last}, {counted(len(history.locations), 'location')}, "
        f"{counted(len(history.products), 'product')}",
        "",
        f"{'':<34}{'Rows':>12}{f'Revenue {history.currency}'.strip():>20}",
        _ledger_line("Read", account.rows, account.revenue),
        _ledger_line("Used", account.rows_used, account.revenue_used),
        _ledger_line("Set aside", len(account.set_aside), account.revenue_set_aside),
        *(_ledger_line(f"  {r.reason}", r.rows, r.revenue) for r in account.reasons.itertuples()),
    ]
    if history.has_costs:
        lines += ["", f"Profit on the rows used: {profit(history):,.2f}"]
    lines += ["", "Columns"]
    for name, role in ROLES.items():
        if columns := [column for column, held in reading.options.roles.items() if held == name]:
            lines.append(_wrapped(f"  {role.title:<26}", ", ".join(columns)))
    if doubts := warnings(reading):
        lines += ["", "Worth checking", *(_wrapped("  - ", text) for text in doubts)]
    for question in reading.questions:
        lines += ["", _wrapped("Question: ", question.text)]
        for position, choice in enumerate(question.choices):
            lead = "  Or:       " if position else "  Assumed:  "
            lines += [_wrapped(lead, choice.label), f"{'':<14}{choice.flag}"]
    # A file's text must not be able to drive the terminal.
    return "".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join(lines))


def warnings(reading: Reading) -> list[str]:
    """The reading's warnings, led by one more if too few periods have sales to fit a model."""
    history = reading.history
    count = history.lines["period"].nunique()
    short = (
        "The history is too short to fit and test a model: it has sales in "
        f"{counted(count, history.period_length)}, and at least {FEWEST_PERIODS} are needed. Add "
        "more history, or choose a shorter period."
    )
    return [short, *reading.warnings] if count < FEWEST_PERIODS else list(reading.warnings)


def totals(reading: Reading) -> str:
    """One line of totals, enough to tell one way of reading the files from another."""
    history, account = reading.history, reading.account
    revenue = f"{history.currency}{account.revenue_used:,.0f}"
    counts = {
        "unit": round(history.lines["units"].sum()),
        "product": len(history.products),
        "location": len(history.locations),
    }
    money = [f"Revenue {revenue}"]
    if history.has_costs:
        money.append(f"profit {history.currency}{profit(history):,.0f}")
    return " · ".join([*money, *(counted(n, noun) for noun, n in counts.items())])


def profit(history: SalesHistory) -> float:
    """Revenue less cost, over the lines whose cost is known."""
    lines = history.lines
    return float((lines["revenue"] - lines["cost"] * lines["units"]).sum())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _ends(history: SalesHistory) -> list[str]:
    """The first and last periods, as ISO dates or as the file's own period numbers."""
    ends = np.array([0, history.period_count - 1])
    return replace(history, label_format=ISO_DATE).period_labels(ends)


def _rounded(amount: float) -> float:
    return round(amount, 2) + 0.0


def _ledger_line(label: str, rows: int, revenue: float) -> str:
    return f"{label:<34}{rows:>12,}{_rounded(revenue):>20,.2f}"


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )
