"""Keeping a study's tests: starting one, stopping one, and reading them from later sales."""

from dataclasses import replace

from hicoab_core.errors import InputError
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers
from hicoab_core.shop_tests.readout import read_test
from hicoab_core.shop_tests.record import ShopTest


def latest(shop_tests: tuple[ShopTest, ...]) -> ShopTest:
    """Return the latest test, refusing a study that has none."""
    if not shop_tests:
        raise InputError("This study holds no test. Design one first (hicoab test design).")
    return shop_tests[-1]


def stopped(shop_tests: tuple[ShopTest, ...]) -> tuple[ShopTest, ...]:
    """Return the tests with none left open. One that has been read stays, and one unread goes."""
    return tuple(
        shop_test if shop_test.over else replace(shop_test, stopped_after=shop_test.readout.periods)
        for shop_test in shop_tests
        if shop_test.readout is not None
    )


def reread(
    history: SalesHistory, offers: Offers, shop_tests: tuple[ShopTest, ...]
) -> tuple[ShopTest, ...]:
    """Return each test as these sales read it. Late or corrected sales can alter an earlier one."""
    if not all(shop_test.fits(history) for shop_test in shop_tests):
        raise InputError(
            "This study holds a test, which would be lost with other periods, locations or "
            "products. Keep those as they are, or start another study from the same files."
        )
    return tuple(
        replace(shop_test, readout=read_test(history, offers, shop_test))
        for shop_test in shop_tests
    )
