"""Why a plan makes each change, in words."""

from typing import Any

from hicoab_core.factors.wording import capital
from hicoab_core.planning.changes import NO_PARTNER
from hicoab_core.planning.results import Plan
from hicoab_core.present import formats
from hicoab_core.present.sentences import factors
from hicoab_core.study.study import Study


def factor_behind(study: Study, plan: Plan, change: Any) -> str | None:
    """What makes an added product sell well in its `places`, or a dropped one badly."""
    if change.change not in ("add", "drop"):
        return None
    return factors.reason(study, change.product, change.places, plan.period, change.change == "add")


def reason(study: Study, change: Any) -> str:
    """Why the plan makes one change, in a few words.

    `change` is a row of a plan's changes, or of their totals, with its `levers` in words.
    """
    partner = "" if change.partner == NO_PARTNER else study.history.product_names[change.partner]
    if change.change == "add":
        times = change.new_price * change.new_units / change.typical_sales
        swap = f", in place of {partner}" if partner else ""
        return f"Should sell {times:.1f}× the shelf average{swap}"
    if change.change == "drop":
        times = change.old_price * change.old_units / change.typical_sales
        swap = f"; makes room for {partner}" if partner else ""
        return f"Sells {times:.1f}× the shelf average{swap}"
    moves = [change.levers] if change.levers else []
    if change.new_price != change.old_price:
        moves.append(f"price {_change(change.new_price / change.old_price - 1)}")
    moves.append(f"units {_change(change.new_units / change.old_units - 1)}")
    return capital(", ".join(moves))


def lever_moves(study: Study, plan: Plan) -> list[str]:
    """Which promotions each change starts and stops."""
    line = plan.changes["location"].to_numpy(), plan.changes["product"].to_numpy()
    before, after = (
        s.levers[line] * s.offered[line][:, None] for s in (plan.current, plan.planned)
    )
    return [
        ", ".join(
            f"{name.replace('_', ' ')} {'off' if new == 0 else 'on' if new == 1 else f'at {new:g}'}"
            for name, old, new in zip(study.history.levers.columns, olds, news, strict=True)
            if old != new
        )
        for olds, news in zip(before, after, strict=True)
    ]


def _change(fraction: float) -> str:
    if abs(fraction) < 0.01:
        return formats.percent(fraction, signed=True)
    return formats.whole_percent(fraction)
