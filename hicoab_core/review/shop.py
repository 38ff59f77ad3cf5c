"""The whole review of a shop."""

from hicoab_core.review.books import ShopBooks
from hicoab_core.review.changes import what_changed
from hicoab_core.review.findings import ShopFinding
from hicoab_core.sales.account import Reading
from hicoab_core.sales.offers import Offers

QUESTIONS = (what_changed,)


def measure_shop(reading: Reading, offers: Offers) -> tuple[ShopFinding, ...]:
    """Return every finding that needs no fit, in no particular order."""
    books = ShopBooks(reading, offers)
    if not books.offers.revenue.sum() > 0:
        return ()
    return tuple(finding for question in QUESTIONS for finding in question(books))
