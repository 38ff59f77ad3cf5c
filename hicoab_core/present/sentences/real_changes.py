"""What the merchant's real changes earned, in words."""

import pandas as pd

from hicoab_core.evidence.checks import CLEAR
from hicoab_core.present import formats
from hicoab_core.present.sentences.plan import margin_basis
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.replay.real_changes import RealChanges
from hicoab_core.study.study import Study

_LABELS = {"approved": "Would approve", "refused": "Would refuse", "edge": "Gain over random"}


def answer(study: Study, found: RealChanges) -> tuple[str, str, tuple[Stat, ...]]:
    """Return a headline, how to read it, and the key figures."""
    if found.start is None:
        return "This history is too short to judge real changes", "It takes about ten months.", ()
    history, compared = study.history, found.compared()
    since = f"since {formats.period_phrase(history, found.start)}"
    if compared is None:
        return f"Too few prices, ranges or promotions have changed {since} to judge", "", ()
    low, high = compared.loc["edge", ["low", "high"]].round(2)
    did = "beat" if low > 0 else "did worse than" if high < 0 else "cannot be told from"
    least, most = (min(max(found.taken + z * found.taken_error, 0), 1) for z in (-CLEAR, CLEAR))
    detail = (
        f"Each change {since} was scored on earlier sales alone, then measured against the stores "
        f"or {history.period_length}s without it. This is no experiment: you chose when and where. "
        f"Amounts are profit {margin_basis(history, study.recipe.plan)}, with 90% intervals. "
        "Suppliers pay half of a discount, unless you or your costs say otherwise. Rival products "
        f"lose {found.taken:.0%} ({least:.0%} to {most:.0%}) of any extra units. The random pick "
        "takes changes of the same kinds and sizes."
    )
    stats = tuple(Stat(_LABELS[side], *_money(study, row)) for side, row in compared.iterrows())
    return f"HiCCAB's pick of your real changes {did} a random pick", detail, stats


def table(study: Study, found: RealChanges) -> pd.DataFrame:
    """Return the profit of each kind of change, as text."""
    rows = pd.DataFrame("Too few to judge", found.changes["kind"].unique(), [*_LABELS.values()])
    for kind in rows.index:
        if (compared := found.compared(kind)) is not None:
            rows.loc[kind] = ["{} ({})".format(*_money(study, r)) for _, r in compared.iterrows()]
    return rows.reset_index(names="Change")


def _money(study: Study, row: pd.Series) -> tuple[str, str]:
    currency, width = study.history.currency, round(row["high"] - row["low"], 2)
    earned, low, high = (formats.change(row[c], currency, width) for c in ("earned", "low", "high"))
    count = formats.count(int(row["count"]), "change")
    return (earned, f"{low} to {high}; {count}") if width else (formats.MISSING, "none to compare")
