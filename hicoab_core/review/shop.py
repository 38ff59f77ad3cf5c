"""The whole review of a shop."""

from hicoab_core.review.books import ShopBooks
from hicoab_core.review.changes import what_changed
from hicoab_core.review.findings import ShopFinding
from hicoab_core.review.habits import slow_sellers, sold_together
from hicoab_core.review.leaks import margin_leaks
from hicoab_core.review.prices import price_changes
from hicoab_core.review.times import busy_times, seasonal_lines
from hicoab_core.sales.account import Reading
from hicoab_core.sales.offers import Offers

_MONEY = what_changed, price_changes, margin_leaks
_HABITS = busy_times, seasonal_lines, sold_together, slow_sellers


def measure_shop(reading: Reading, offers: Offers) -> tuple[ShopFinding, ...]:
    """Return every finding that needs no fit, in no particular order."""
    books = ShopBooks(reading, offers)
    questions = _MONEY + _HABITS if books.offers.revenue.sum() > 0 else ()
    return tuple(finding for question in questions for finding in question(books))
