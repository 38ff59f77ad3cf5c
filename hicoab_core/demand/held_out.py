"""Testing the default method on periods that it has not seen, and when that must be done again."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.demand.shortcuts import Shortcuts, sampled_lines
from hicoab_core.demand.track_record import track_record
from hicoab_core.demand.validation import INTERLEAVED_GROUPS, CrossValidator, Fold, FoldTask
from hicoab_core.evidence.fit import Validation
from hicoab_core.lowrank.folds import BLOCKS, forward_split, time_blocks
from hicoab_core.parallel import gather_tasks
from hicoab_core.progress import Progress, portion
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers

# The tests stand until this share of the lines is later than any that they saw.
MOST_UNTESTED = 0.05


@dataclass(frozen=True, eq=False)
class FoldResults:
    """The folds that hold out each block of time, and what they and a forward one predicted."""

    folds: list[Fold]
    validation: Validation

    @classmethod
    def run(cls, validator: CrossValidator, exact: bool, progress: Progress) -> "FoldResults":
        if not (rows := sampled_lines(validator.offers)).all():
            validator = replace(validator, offers=validator.offers.take(rows))
        period, groups = validator.offers.period, 0 if exact else INTERLEAVED_GROUPS
        shortcuts = Shortcuts.of(validator.offers)
        # The outer blocks lie beyond their folds' records, as the periods to be forecast will.
        searching = (0, BLOCKS - 1) if shortcuts.outer_blocks_choose_penalty else range(BLOCKS)
        tasks = [
            FoldTask(block, at in searching, groups, shortcuts.thinned_folds)
            for at, block in enumerate(time_blocks(period, BLOCKS))
        ]
        tasks.append(FoldTask(forward_split(period)[1]))
        share = 0.3 if exact else 1.0
        *tried, (_, forward) = gather_tasks(
            validator.tried, tasks, portion(progress, 0, share), "Testing on unseen periods"
        )
        folds, tables = [fold for fold, _ in tried], [table for _, table in tried]
        loo = [table.in_parts for table in tables]
        if exact:
            singles = [(fold, int(period)) for fold in folds for period in fold.held_out]
            loo = gather_tasks(
                validator.leave_one_out, singles, portion(progress, share, 1), "Leaving one out"
            )
        together = _in_order([table.together for table in tables])
        units = np.concatenate([table.units for table in tables])
        record = track_record(validator.history, validator.offers, units, together)
        losses = pd.concat([table.losses for table in tables], ignore_index=True)
        validation = Validation(
            _in_order(loo), together, forward.together, exact, record, losses, forward.losses
        )
        return cls(folds, validation)

    def path(self, penalties: Floats) -> pd.DataFrame:
        """Return the folds' mean error and median rank at each of `penalties`, largest first."""
        searches = [fold.search for fold in self.folds if fold.search]
        error = np.mean([search.deviances for search in searches], axis=0)
        rank = np.median([search.ranks for search in searches], axis=0).astype(int)
        return pd.DataFrame({"penalty": penalties[: len(error)], "error": error, "rank": rank})


def still_holds(validation: Validation, offers: Offers) -> bool:
    """Whether so few lines are newer than the validation that it need not be repeated."""
    return bool(np.mean(offers.period > validation.blocks["period"].max()) <= MOST_UNTESTED)


def coverage_notes(history: SalesHistory, offers: Offers, validation: Validation) -> list[str]:
    """Return notes on the locations and periods that the validation did not see."""
    notes, last = [], validation.blocks["period"].max()
    if not sampled_lines(offers).all():
        notes.append(
            f"Accuracy was tested on {validation.blocks['location'].nunique():,} of the "
            f"{len(history.locations):,} locations, from small to large. The fit uses them all."
        )
    if last < offers.period[-1]:
        notes.append(
            f"Accuracy was tested up to {history.period_labels(np.array([last]))[0]}. It is tested "
            f"again once {MOST_UNTESTED:.0%} of the history is newer. The fit uses all of it"
            + (
                ", except for the overall response to price, which may also wait till then."
                if Shortcuts.of(offers).reuses_earlier_fit
                else "."
            )
        )
    return notes


def _in_order(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).sort_values(["period", "location"], ignore_index=True)
