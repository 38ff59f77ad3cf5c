from dataclasses import replace

import numpy as np
import pytest

from hicoab_core import InputError
from hicoab_core.promotions import comparisons
from hicoab_core.promotions.competition import Competition
from hicoab_core.promotions.events import pooled
from hicoab_core.promotions.ledger import PromotionLedger, PromotionRecord
from hicoab_core.promotions.results import WATERFALL
from hicoab_core.promotions.spec import PromotionTerms
from tests.promotions import hi_lo_shop as shop

LATER = range(shop.WEEKS, shop.WEEKS + 8)


def true_profit(lift, funding):
    """Five stores sell `lift` times the baseline at 3.00, where they would have sold it at 4.00."""
    return 5 * shop.BASELINE * (lift * (3 - shop.COST + funding) - (4 - shop.COST))


def with_terms(**terms):
    return replace(shop.fitted().promotion_ledger, terms=PromotionTerms(**terms))


@pytest.mark.parametrize("actions", [None, shop.as_file(shop.planned(LATER))])
@pytest.mark.parametrize("funding", [0, 1])
def test_past_and_predicted_results_match_the_truth(actions, funding):
    table = shop.fitted().promotions(actions, funding=funding)
    means = table.groupby("mechanic").mean(numeric_only=True)
    for mechanic, lift in (("Feature", shop.FEATURED), ("Price cut only", shop.BARE)):
        row, truth = means.loc[mechanic], true_profit(lift, funding)
        assert row["baseline_units"] == pytest.approx(5 * shop.BASELINE, rel=0.05)
        assert row["profit_change"] == pytest.approx(truth, abs=60 * lift / 2)
        assert row["break_even_funding"] == pytest.approx(1.6 / lift - 0.6, abs=0.1)
        own = table[table["mechanic"] == mechanic]
        assert ((own["profit_low"] < truth) & (truth < own["profit_high"])).mean() > 0.6
    assert table[list(WATERFALL)].sum(axis=1).to_numpy() == pytest.approx(
        table["profit_change"], abs=0.01
    )


def test_one_promotions_share_of_the_effect_is_what_the_model_gives_without_it():
    record = shop.fitted().promotion_ledger.record
    past, model = record.past, record.response.model
    nested = replace(model.shares.nesting, attribute="category", independence=0.6)
    model = replace(model, shares=replace(model.shares, nesting=nested))
    competition, lines = Competition(model, record.history, past), past.lines_of_rows[20]
    push = competition.push(lines, competition.boost[lines])
    removed = np.isin(np.arange(len(past.offers)), lines)
    without = model.undipped_units(record.history, past.mechanics.without(past.offers, removed))
    taken = competition.taken(lines, push, past.offers.price, past.offers.price)[0].sum()
    assert push.baseline == pytest.approx(without[lines], rel=0.05)
    assert taken == pytest.approx((without - competition.units)[~removed].sum(), rel=0.2)
    assert taken > 0.1 * (push.units - push.baseline).sum()


def test_funding_that_the_costs_already_hold_is_not_counted_twice():
    sales = shop.sold(shop.planned())
    study = shop.read(sales.assign(unit_cost=shop.COST - 0.4 * (4 - sales["price"])))
    record = PromotionRecord(study.reading, study.offers, shop.fitted().fit.model)
    for stated, paid in ((None, 0.4), (0, 0.4), (0.4, 0.4), (0.5, 0.5)):
        rows = PromotionLedger(record, PromotionTerms(stated), study.recipe.plan).last_year
        assert rows["funding"].sum() / rows["discount"].sum() == pytest.approx(paid)


def test_terms_apply_by_supplier_before_category_and_levers_have_a_cost():
    rows = with_terms(
        funding=0, funding_by={"Acme": 1, "Tea": 0.5}, lever_costs={"feature": 7}
    ).rows
    totals = rows.groupby("product")[["funding", "discount"]].sum()
    assert (totals["funding"] / totals["discount"]).tolist() == pytest.approx(
        [1] * 4 + [0.5, 0] * 2
    )
    assert rows["lever_cost"].tolist() == (-35.0 * rows["mechanic"]).tolist()


def test_the_bare_cuts_are_to_be_stopped_and_the_features_are_not():
    stops = comparisons.to_stop(with_terms(funding=0.5))
    assert set(stops["mechanic"]) == {0}
    assert sum(map(len, stops["products"])) == shop.PRODUCTS


def test_store_groups_add_up_to_the_chain():
    ledger = shop.fitted().promotion_ledger
    groups = comparisons.by_store_group(ledger, np.array(list("aabbccdd")))
    assert groups["discount"].sum() == pytest.approx(ledger.last_year["discount"].sum())


def test_promotions_timed_for_good_weeks_get_an_interval_that_spans_the_control_stores():
    sales = shop.sold(shop.planned())
    good_week = sales.groupby(["date", "product"])["feature"].transform("max")
    study = shop.read(sales.assign(units=sales["units"] * (1 + good_week)))
    record = PromotionRecord(study.reading, study.offers, shop.fitted().fit.model)
    ledger = PromotionLedger(record, PromotionTerms(0.5), study.recipe.plan)
    featured = pooled(ledger.rows, ["mechanic"]).iloc[1]
    assert featured["low"] < 2 * shop.WEEKS * true_profit(shop.FEATURED, 0.5) < featured["high"]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"funding": 50}, "from 0 to 1"),
        ({"funding_by": {"Acne": 1}}, "Acme"),
        ({"lever_costs": {"x": 1}}, "feature"),
    ],
)
def test_bad_terms_are_refused_with_the_cure(terms, cause):
    with pytest.raises(InputError, match=cause):
        _ = with_terms(**terms).rows


@pytest.mark.slow
def test_cuts_that_plainly_do_nothing_are_shown_to_lose():
    lines = shop.planned()
    flat = shop.sold(lines.assign(price=4.0, feature=0)).assign(price=lines["price"])
    ledger = shop.read(flat).promotion_ledger
    assert ledger.assessment.verdict == "weak"
    assert pooled(ledger.rows, [])["profit_change"][0] == pytest.approx(
        len(ledger.rows) * true_profit(1, 0.5), rel=0.15
    )


@pytest.mark.slow
def test_a_ledger_whose_sign_hangs_on_assumed_funding_is_weak():
    lines = shop.planned()
    # Units rise by 40%, which needs suppliers to pay about 54% of the discount.
    lift = np.where(lines["price"] < shop.REGULAR, 1.4, 1)
    study = shop.read(lines.assign(units=np.random.default_rng(0).poisson(shop.BASELINE * lift)))
    doubt = study.promotion_ledger.assessment.checks[-1]
    assert doubt.status == "warn" and "break even if suppliers pay 5" in doubt.finding
    assert (
        study.with_promotion_terms(funding=0.5).promotion_ledger.assessment.verdict == "supported"
    )
