import numpy as np
import pytest

from hicoab_core.demand.lines import LineEncoder, LineSpec, line_columns, line_levers
from hicoab_core.errors import InputError
from hicoab_core.features.availability import infer_offers
from tests.features.small_history import history_of

CUTS = np.array([0, 0, 0.1, 0, 0.2, 0, 0, 0.3, 0])


def discounted_history():
    rows = [(t, 0, 0, 10 * (1 - cut), 5) for t, cut in enumerate(CUTS)]
    levers = {"Discount": CUTS, "On offer": 1.0 * (CUTS > 0), "Adverts": np.arange(9.0) % 4}
    return history_of(rows, levers)


def encoder():
    history = discounted_history()
    return LineEncoder.learn(history, LineSpec(levers=("Adverts",)), infer_offers(history))


def test_terms_are_price_in_steps_of_a_tenth_its_square_and_scaled_levers():
    terms = encoder().terms(np.array([0]), np.exp([-0.2]), np.array([[0.0, 0.0, 1.5]]))
    assert terms[0] == pytest.approx([1, -2, 4, 0.5])


def test_a_cut_far_past_the_record_wins_no_more_and_a_rise_goes_on_losing():
    price = np.array([0.1, 0.01, 2.0, 4.0])
    terms = encoder().terms(np.zeros(4, int), price, np.zeros((4, 3)))
    assert np.array_equal(terms[0], terms[1])
    assert terms[3, 1] > terms[2, 1]
    assert terms[3, 2] == terms[2, 2]


def test_a_discount_that_the_price_already_holds_is_left_out_unless_asked_for():
    history = discounted_history()
    assert line_levers(history, LineSpec()) == ["On offer", "Adverts"]
    assert line_levers(history, LineSpec(levers=("Discount",))) == ["Discount"]


def test_every_trait_and_product_is_crossed_with_every_term():
    columns = line_columns(discounted_history(), LineSpec(levers=("Adverts",)))
    assert [column.label for column in columns[:4]] == [
        "All products",
        "Price",
        "Price squared",
        "Adverts",
    ]
    assert len(columns) == 3 * 4


def test_a_lever_that_the_sales_lack_is_named():
    with pytest.raises(InputError, match="lever called 'Display'"):
        line_levers(discounted_history(), LineSpec(levers=("Display",)))
