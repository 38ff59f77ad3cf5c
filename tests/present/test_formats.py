import pytest

from hicoab_core.present import formats


@pytest.mark.parametrize(
    ("value", "currency", "shown"),
    [
        (27_927_722.58, "$", "$27.9M"),
        (999_999, "£", "£1M"),
        (12_345, "CHF", "CHF 12.3k"),
        (-1234.4, "€", "−€1,234"),
        (4.5, "", "4.50"),
        (-0.001, "", "0.00"),
        (float("nan"), "$", "–"),
    ],
)
def test_money_is_shortened_sensibly(value, currency, shown):
    assert formats.money(value, currency) == shown


def test_exact_money_keeps_every_cent():
    assert formats.money_exact(27_927_722.58) == "27,927,722.58"


@pytest.mark.parametrize(
    ("fraction", "shown"),
    [(0.1234, "+12.3%"), (-0.05, "−5.0%"), (-0.0001, "0.0%"), (12.5, "+1,250%")],
)
def test_a_signed_percentage_has_no_negative_zero(fraction, shown):
    assert formats.percent(fraction, signed=True) == shown


def test_changes_that_stand_together_have_cents_or_not_alike():
    assert [formats.change(each, "$", beside=618) for each in (618.2, -71.08)] == ["+$618", "−$71"]
    assert formats.change(0.5, "$", beside=4) == "+$0.50"
