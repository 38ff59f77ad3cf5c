"""Every candidate change valued at once, each with the rest of the draft as it is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hicoab_core.arrays import Floats, Ints, numbered, order_by
from hicoab_core.promotions.changes import Candidate
from hicoab_core.promotions.draft import CalendarDraft
from hicoab_core.promotions.finding import described_rows
from hicoab_core.sales.offers import Offers

# Of a promotion's error, this share of the variance is shared by others of the same product.
SAME_PRODUCT = 0.4
# What no formula above accounts for, as a share of the gain.
FORM_DOUBT = 0.2


@dataclass(frozen=True, eq=False)
class ValuedChanges:
    """`rows` holds the draft's promoted products and periods, and then those that might join it.

    `incidence` (candidates, rows) is 1 where a change adds a row and −1 where it removes one.
    `terms` are the promoted lines of all rows, and `row` says whose each is.
    """

    draft: CalendarDraft
    candidates: list[Candidate]
    rows: pd.DataFrame
    incidence: sparse.csr_array
    terms: Offers
    row: Ints

    @classmethod
    def of(cls, draft: CalendarDraft, candidates: list[Candidate]) -> "ValuedChanges":
        outlook, held = draft.outlook, len(draft.rows)
        adds = [placement for candidate in candidates for placement in candidate.adds]
        placement, lines, terms = draft.terms_of(adds)
        # The model reads lines fastest when those of a location and period lie together.
        order = order_by(terms.period, terms.location)
        (placed, row), lines, terms = numbered(placement[order]), lines[order], terms.take(order)
        described = described_rows(terms, row, outlook.marked.mechanics)
        rows = pd.concat([draft.rows, outlook.results_of(described, row, lines, terms)])
        owner = np.arange(len(candidates))
        adding = owner.repeat([len(each.adds) for each in candidates])[placed]
        removing = owner.repeat([len(each.removes) for each in candidates])
        removed = np.array([row for each in candidates for row in each.removes], dtype=int)
        entries = np.append(removing, adding), np.append(removed, held + np.arange(len(placed)))
        signs = np.append(-np.ones(len(removed)), np.ones(len(placed)))
        incidence = sparse.csr_array((signs, entries), shape=(len(candidates), len(rows)))
        # A change that adds a product where it is not stocked is not what its sentence says.
        whole = np.bincount(adding, minlength=len(owner)) == [len(c.adds) for c in candidates]
        return cls(
            draft,
            [candidate for candidate, kept in zip(candidates, whole, strict=True) if kept],
            rows.reset_index(drop=True),
            incidence[np.flatnonzero(whole)],
            outlook.marked.offers.take(outlook.marked.lines).followed_by(terms),
            np.append(outlook.marked.row, held + row),
        )

    def change_in(self, column: str) -> Floats:
        """Return what each candidate alone does to the total of one of the columns of `rows`."""
        return self.incidence @ self.rows[column].to_numpy()

    def spread(self, chosen: list[int], worth: float) -> float:
        """Return the standard deviation of what the chosen candidates are `worth` together."""
        sign = self.incidence[chosen].sum(axis=0)
        noise = sign * self.rows["noise"].to_numpy()
        by_product = np.bincount(self.rows["product"], noise)
        variance = SAME_PRODUCT * by_product @ by_product + (1 - SAME_PRODUCT) * noise @ noise
        shared = sign @ self.rows["doubt"].to_numpy()
        return float(np.sqrt(variance + shared**2 + (FORM_DOUBT * worth) ** 2))
