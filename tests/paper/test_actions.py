from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.features.column_warnings import leak_warnings, redundancy_warnings
from hicoab_core.features.columns import Column
from hicoab_core.features.contexts import ContextSpec
from hicoab_core.features.expansions import ExpansionSpec
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.encoding.actions import ActionEncoder
from hicoab_core.paper.encoding.design import PeriodRewards, require_theta_fits
from hicoab_core.sales.history import Offers, SalesHistory

CATALOGUE = pd.DataFrame(
    {"Flavour": ["Beef; Beef", "Beef; Prawn", "Prawn"], "Spicy": [1.0, 0.0, 0.0]}, index=list("xyz")
)
HISTORY = SalesHistory(
    lines=pd.DataFrame(),
    levers=pd.DataFrame({"Display": []}),
    start=pd.Timestamp("2024-01-01"),
    period_count=3,
    period_length="week",
    products=CATALOGUE,
    locations=pd.DataFrame(index=["A", "B"]),
    product_names=tuple("xyz"),
    location_names=("A", "B"),
    list_attributes=("Flavour",),
)
# Period, location, product, price, display.
ROWS = [(0, 0, 1, 2, 0), (0, 0, 2, 3, 1), (1, 0, 0, 5, 0), (1, 0, 2, 4, 0), (2, 0, 2, 3, 0)]


def offered(rows=ROWS):
    table = np.array(sorted(rows), dtype=float)
    price, ones = table[:, 3], np.ones(len(rows))
    return Offers(*table[:, :3].astype(int).T, price, ones, table[:, 4:], ones, price)


def encoded(encoding, rows=ROWS, periods=(0, 1, 2), **choices):
    spec = ActionSpec(encoding, **{"price": "amount", "scaling": "none", **choices})
    encoder, actions = ActionEncoder.learn(HISTORY, offered(rows), spec, np.array(periods))
    return encoder, pd.DataFrame(actions, columns=[c.name for c in encoder.columns(HISTORY)])


def test_a_product_keeps_its_slot_and_an_empty_slot_is_zero():
    table = encoded("slots")[1]
    assert list(table["Slot 1, Price"]) == [2, 5, 0]
    assert list(table["Slot 2, Price, squared"]) == [9, 16, 9]
    assert list(table["Slot 1, Flavour: Beef, squared"]) == [1, 4, 0]


def test_later_shelves_carry_on_from_the_last_seating():
    encoder, table = encoded("slots")
    later = encoder.encode(HISTORY, offered([(3, 1, 1, 7, 0), (3, 1, 2, 8, 0), (4, 1, 1, 9, 0)]))
    prices = pd.DataFrame(later, columns=table.columns)[["Slot 1, Price", "Slot 2, Price"]]
    assert prices.to_numpy().tolist() == [[7, 8], [9, 0]]


def test_pooling_adds_up_the_squares_of_each_product():
    assert encoded("pooled")[1].iloc[1].to_dict() == {
        "Flavour: Beef": 2,
        "Flavour: Prawn": 1,
        "Spicy": 1,
        "Range: Products on offer": 2,
        "Price": 9,
        "Promotion: Display": 0,
        "Flavour: Beef, squared": 4,
        "Flavour: Prawn, squared": 1,
        "Price, squared": 41,
        "Any shelf": 1,
    }


def test_aggregates_square_the_counts_and_shares_of_the_shelf():
    table = encoded("aggregates", shares=("Spicy",))[1]
    assert list(table["Flavour: Prawn, squared"]) == [4, 1, 1]
    assert list(table["Spicy"]) == [0, 0.5, 0]
    assert list(table["Price"]) == [2.5, 4.5, 3]
    assert list(table["Promotion: Display, squared"]) == [0.25, 0, 0]


def test_by_default_a_square_is_that_of_the_count_itself():
    encoder, actions = ActionEncoder.learn(
        HISTORY, offered(), ActionSpec("aggregates"), np.arange(3)
    )
    table = pd.DataFrame(actions, columns=[c.name for c in encoder.columns(HISTORY)])
    assert list(table["Range: Products on offer, squared"]) == [1, 1, 0.25]


def test_each_product_has_its_own_relative_price_and_levers():
    table = encoded("products", price="relative")[1]
    assert list(table["Product: x"]) == [0, 1, 0]
    assert list(table["Product: z, × price"]) == pytest.approx([0, 1 / 3, 0])
    assert list(table["Product: z, × Display"]) == [1, 0, 0]


@pytest.mark.parametrize("encoding", ["slots", "pooled", "products", "aggregates"])
@pytest.mark.parametrize("kind", ["squares", "polynomial", "fourier", "haar", "kernel"])
def test_later_prices_do_not_change_how_earlier_shelves_are_encoded(encoding, kind):
    choices = {"price": "relative", "scaling": "standard", "lift": ExpansionSpec(kind)}
    encoder, before = encoded(encoding, ROWS, (0, 1), **choices)
    after = encoded(encoding, [*ROWS[:-1], (2, 0, 2, 99, 0)], (0, 1), **choices)[1]
    pd.testing.assert_frame_equal(before[:2], after[:2])
    np.testing.assert_allclose(encoder.encode(HISTORY, offered()), before)


def test_a_new_product_is_known_by_its_attributes_or_refused():
    products = pd.concat([CATALOGUE, CATALOGUE.iloc[:1].set_axis(["new"])])
    wider = replace(HISTORY, products=products, product_names=tuple(products.index))
    new, twin = offered([(3, 0, 3, 5, 0)]), offered([(3, 0, 0, 5, 0)])
    encoder = encoded("pooled", price="relative")[0]
    np.testing.assert_array_equal(encoder.encode(wider, new), encoder.encode(wider, twin))
    with pytest.raises(InputError, match="new is new"):
        encoded("products")[0].encode(wider, new)


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"slots": 1}, "only 1 slot"),
        ({"attributes": ("Size",)}, "no product attribute called 'Size'"),
        ({"attributes": (), "levers": (), "price": "none"}, "action is empty"),
        ({"slots": 10**8}, "too much to hold"),
    ],
)
def test_bad_choices_are_named(choices, words):
    with pytest.raises(InputError, match=words):
        encoded("slots", **choices)


def test_a_vast_theta_is_refused():
    require_theta_fits(841, 50)
    with pytest.raises(InputError, match="1,000,000 numbers"):
        require_theta_fits(1000, 1000)


@pytest.mark.parametrize(("markup", "shared"), [(1.0, True), (1.1, False)])
def test_locations_share_an_action_only_where_their_prices_agree(markup, shared):
    twin = [(period, 1, product, price * markup, on) for period, _, product, price, on in ROWS]
    cells = PeriodRewards.of(offered(ROWS + twin), "profit")
    assert cells.shared is shared
    assert list(cells.action_row) == ([0, 0, 1, 1, 2, 2] if shared else list(range(6)))
    assert list(cells.rewards[::2]) == [3, 7, 2]


def test_constant_and_repeated_columns_are_named():
    a, b = np.random.default_rng(0).normal(size=(2, 50))
    columns = [Column(name, name, "other") for name in ("a", "b", "flat", "twice a")]
    constant, repeated = redundancy_warnings("action", columns, np.c_[a, b, 0 * a + 3, 2 * a + 1])
    assert constant.endswith(": “Flat”.")
    assert repeated.endswith(": “Twice a” repeats “A”.")


def test_columns_that_count_the_sales_are_called_leaks_unless_lagged():
    rng = np.random.default_rng(0)
    units = rng.poisson(rng.uniform(20, 80, 60)).astype(float)
    offers = offered([(t, 0, 0, 1, 0) for t in range(60)])
    levers = pd.DataFrame({"Display": rng.random(60), "Visits": rng.poisson(0.9 * units)})
    offers = replace(offers, units=units, revenue=units, levers=levers.to_numpy())
    index = pd.MultiIndex.from_product([range(60), [0]])
    history = replace(HISTORY, levers=levers, contexts=pd.DataFrame({"Baskets": units}, index))

    def leaks(**choices):
        found = leak_warnings(
            history, offers, list(levers), ContextSpec(**choices).resolved(history)
        )
        return [warning.split()[0] for warning in found]

    assert leaks() == ["“Visits”"]
    assert leaks(lags={"Baskets": 0}) == ["“Visits”", "“Baskets”"]
