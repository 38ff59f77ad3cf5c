"""The calendar that the user settled on, and what it earned once its sales are in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.promotions.calendar import PromotionCalendar
from hicoab_core.promotions.changes import CalendarChange
from hicoab_core.promotions.events import SAME_DEPTH
from hicoab_core.promotions.ledger import PromotionLedger
from hicoab_core.promotions.lines import CalendarLines


@dataclass(frozen=True, eq=False)
class SavedCalendar:
    """`promised` has each promotion's `step`, `product` id, `depth`, `units` and `profit_change`.

    The gains are fractions of the draft's profit, as they were claimed when it was saved.
    """

    lines: CalendarLines
    promised: pd.DataFrame
    changes: tuple[CalendarChange, ...]
    gain: float
    gain_low: float
    gain_high: float
    verdict: str

    @classmethod
    def of(cls, calendar: PromotionCalendar) -> "SavedCalendar":
        planned = calendar.planned
        promised = planned.rows[["depth", "units", "profit_change"]].assign(
            step=planned.rows["period"] - planned.first,
            product=planned.history.products.index[planned.rows["product"]],
        )
        gains = calendar.gain, calendar.gain_low, calendar.gain_high
        return cls(planned.kept(), promised, calendar.changes, *gains, calendar.verdict)

    def earned(self, ledger: PromotionLedger) -> pd.DataFrame:
        """Return the promised promotions whose periods are now on record, beside what they did.

        The columns are `period`, `product`, `promised`, `forecast_units`, `ran` (at about the depth
        that was planned), and where it ran at all, `earned` and `units`.
        """
        history = ledger.history
        due = pd.DataFrame(
            {
                "period": self.promised["step"] + self.lines.first_period(history),
                "product": history.products.index.get_indexer(self.promised["product"]),
                "promised": self.promised["profit_change"],
                "forecast_units": self.promised["units"],
                "planned_depth": self.promised["depth"],
            }
        )
        due = due[(due["period"] < history.period_count) & (due["product"] >= 0)]
        results = ledger.rows[["period", "product", "depth", "units", "profit_change"]]
        both = due.merge(results, how="left").rename(columns={"profit_change": "earned"})
        ran = np.abs(both.pop("depth") - both.pop("planned_depth")) <= SAME_DEPTH
        return both.assign(ran=ran)
