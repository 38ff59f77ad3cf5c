"""A practical plan's decisions as a table."""

import pandas as pd

from hicoab_core.planning.results import Plan
from hicoab_core.present.sentences import decisions as words
from hicoab_core.study.study import Study

STATUSES = {"open": "To review", "accepted": "Accepted", "required": "Required"}
_CLAIMS = ["Evidence", "Worth", "Worth, low", "Worth, high", "Units", "Revenue", "Profit", "Why"]


def decision_table(study: Study, plan: Plan) -> pd.DataFrame:
    """A row for each decision. Amounts are for one period, and left out if unsupported."""
    history = study.history
    names = dict(zip(history.locations.index, history.location_names, strict=True))
    table = pd.DataFrame(
        {
            "Decision": words.sentence(history, plan, decision),
            "Status": STATUSES[decision.status],
            "Evidence": words.evidence(plan, decision),
            "Worth": decision.worth,
            "Worth, low": decision.low,
            "Worth, high": decision.high,
            "Units": decision.units,
            "Revenue": decision.revenue,
            "Profit": decision.profit,
            "Why": words.reason(study, plan, decision),
            "Where": "; ".join(names[location] for location in decision.action.locations),
        }
        for decision in plan.decisions
    )
    hidden = _CLAIMS if plan.verdict == "unsupported" else [plan.reward.capitalize()]
    return table.drop(columns=hidden, errors="ignore")
