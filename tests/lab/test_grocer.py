from dataclasses import replace

import numpy as np
import pytest

from benchmarks.shops.grocer import GrocerSpec, open_grocer
from hicoab_core.errors import InputError


def grocer(*mechanisms):
    return open_grocer(GrocerSpec(1, mechanisms, stores=3, periods=40))


def units_after_a_rise_in_the_first_category(shop):
    """Each category's units, as a multiple of what they were."""
    shelves = shop.shelves[-1]
    dearer = replace(shelves, price=shelves.price * np.where(shop.world.category == 0, 1.05, 1))
    before, after = (
        shop.expected_units(s, 40).sum(axis=0) @ shop.shoppers.members for s in (shelves, dearer)
    )
    return after / before


def test_categories_are_separate_and_inelastic():
    first, *others = units_after_a_rise_in_the_first_category(grocer())
    assert 1.05**-1.3 < first < 1.05**-0.2
    assert others == pytest.approx([1, 1, 1])


def test_a_dearer_category_lowers_the_one_that_goes_with_it():
    first, second, *others = units_after_a_rise_in_the_first_category(grocer("baskets"))
    assert first < second < 1
    assert others == pytest.approx([1, 1])


def held_with_a_change(shop, multiple, weeks):
    """Expected units of one shelf held for 39 weeks, and of the same with other prices."""
    held = replace(shop.shelves[0], price=0 * shop.shelves[0].price + shop.world.list_price)
    changed = replace(held, price=held.price * multiple)
    calendar = [changed if week in weeks else held for week in range(39)]
    return shop.expected_path([held] * 39), shop.expected_path(calendar)


def test_what_is_bought_ahead_is_bought_less_later_and_no_rival_gains():
    shop = grocer("hi_lo")
    product = int(shop.shelves[0].offered.all(axis=0).argmax())
    cut = np.where(np.arange(36) == product, 0.7, 1)
    plain, promoted = held_with_a_change(shop, cut, [2])
    unstocked = replace(shop, memory=replace(shop.memory, hoarding=0.0))
    ahead = (promoted - held_with_a_change(unstocked, cut, [2])[1])[2, :, product].sum()
    later = (promoted - plain)[3:].sum(axis=(0, 1))
    assert ahead > 0
    assert later == pytest.approx(np.where(cut < 1, -ahead, 0), abs=0.01 * ahead)


def test_footfall_answers_slowly_and_a_reference_price_fades():
    for mechanism, direction in ("footfall", -1), ("reference_prices", 1):
        plain, dearer = held_with_a_change(grocer(mechanism), 1.1, range(1, 39))
        kept = dearer.sum(axis=(1, 2)) / plain.sum(axis=(1, 2))
        assert direction * (kept[-1] - kept[1]) > 0.015


def test_a_finished_product_is_off_every_shelf_and_would_not_sell():
    shop = open_grocer(GrocerSpec(1, ("short_lives",), stores=3))
    finished = shop.shelves[0].offered.any(axis=0) & ~shop.world.available(103)
    everything = replace(shop.shelves[-1], offered=np.ones((3, 36), bool))
    assert finished.any()
    assert not shop.shelves[-1].offered[:, finished].any()
    assert shop.expected_units(everything, 104)[:, finished].max() < 1e-3


def test_an_unknown_mechanism_is_refused():
    with pytest.raises(InputError, match="hi_lo"):
        GrocerSpec(mechanisms=("magic",))
