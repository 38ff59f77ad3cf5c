import pandas as pd
import pytest

from benchmarks.planted_stories import planted_shop
from hicoab_core.features.columns import readable
from hicoab_core.present.figures.factors import loading_bars
from hicoab_core.present.reports.sections import drivers
from hicoab_core.present.sentences.factors import reason
from tests.factors.posh_shop import fitted, posh_chain


def test_times_keep_their_order_and_other_loadings_are_ranked():
    months = {"name": ["January", "June", "July"], "loading": [-0.4, 0.5, 0.7], "side": "time"}
    in_time, ranked = pd.DataFrame(months), pd.DataFrame(months | {"side": "attribute"})
    assert loading_bars("", in_time).layout.yaxis.ticktext == ("January", "June", "July")
    assert loading_bars("", ranked).layout.yaxis.ticktext == ("July", "June", "January")


def test_a_reason_cites_a_factor_only_where_it_concerns_that_product_and_place():
    study = posh_chain()[0]
    oak, ash = (study.history.product_names.index(name) for name in ("P0", "P1"))
    posh, plain = [0, 3], [1, 2]
    assert (
        reason(study, oak, posh, 40, True)
        == "Oak (brand) sells 1.2× its usual share in Posh stores"
    )
    assert reason(study, oak, plain, 40, False).endswith("0.8× its usual share in Plain stores")
    assert reason(study, oak, posh, 40, False) is None
    assert reason(study, oak, plain, 40, True) is None
    assert reason(study, ash, posh, 40, False) is None


def test_a_reason_cites_a_season_only_in_that_season():
    study, _ = planted_shop("a word in summer, one shop, no tables", seed=2)
    soup = next(at for at, name in enumerate(study.history.product_names) if "Soup" in name)
    july, march = 19, 54
    assert reason(study, soup, [0], july, True).endswith("from June to August")
    assert reason(study, soup, [0], march, True) is None


def test_slides_use_the_pages_words():
    study = fitted()
    findings = [part for part in drivers.parts(study, study.fit, False) if hasattr(part, "title")]
    (told,) = study.factor_table().itertuples()
    assert (findings[0].title, findings[0].detail) == (told.name, told.sentence)
    assert findings[1].points[0].lead == "The stores fall into 2 groups"


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        ("sub_category", "Sub category"),
        ("SEG_VALUE_NAME", "Seg value name"),
        ("UPC", "UPC"),
        ("iPhone model", "iPhone model"),
        ("<b>x</b>", "<b>x</b>"),
        ("_", "_"),
    ],
)
def test_column_codes_become_labels_and_other_headings_stay(heading, label):
    assert readable(heading) == label
