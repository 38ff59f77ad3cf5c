"""The whole review of a shop."""

from hicoab_core.review.books import ShopBooks
from hicoab_core.review.changes import what_changed
from hicoab_core.review.findings import ShopFinding
from hicoab_core.review.habits import slow_sellers, sold_together
from hicoab_core.review.leaks import margin_leaks
from hicoab_core.review.prices import price_changes
from hicoab_core.review.times import busy_times, seasonal_lines, unusual_periods
from hicoab_core.sales.account import Reading
from hicoab_core.sales.history import Offers


def measure_shop(reading: Reading, offers: Offers) -> tuple[ShopFinding, ...]:
    """Return every finding that needs no fit, in no particular order."""
    questions = [what_changed, price_changes, margin_leaks, sold_together, slow_sellers]
    # A file that only numbers its periods has no weekdays or seasons to name.
    if reading.history.first_number is None:
        questions += [busy_times, seasonal_lines, unusual_periods]
    books = ShopBooks(reading, offers)
    return tuple(each for ask in questions if books.offers.revenue.any() for each in ask(books))
