import numpy as np
import pandas as pd
import pytest

from benchmarks.planted_stories import planted_shop
from hicoab_core.factors.loadings import LoadingSet
from hicoab_core.features.columns import readable
from hicoab_core.present.figures.loadings import loadings as loadings_chart
from hicoab_core.present.reports.sections import drivers
from hicoab_core.present.sentences.factors import reason
from hicoab_core.present.sentences.loadings import generated_name
from tests.factors.posh_shop import fitted, posh_chain


def factor(actions, contexts, sign=1):
    def table(rows):
        frame = pd.DataFrame(rows, columns=["kind", "group", "label", "term", "loading"])
        return frame.assign(factor=0, loading=sign * frame["loading"], low=np.nan, high=np.nan)

    return LoadingSet(np.ones(1), np.ones(1), table(actions), table(contexts), None, None)


FLAVOURS = [
    ("attribute", "Flavour", "Beef", "", 0.8),
    ("attribute", "Flavour", "Prawn", "", -0.5),
    ("attribute", "Flavour", "Lamb", "", 0.1),
]
MONTHS = [
    ("month", "Month", "January", "", -0.4),
    ("month", "Month", "June", "", 0.5),
    ("month", "Month", "July", "", 0.7),
]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_name_is_the_same_whichever_way_up_the_factor_is(sign):
    assert generated_name(factor(FLAVOURS, MONTHS, sign), 0) == "Beef by month"


def test_a_bare_value_is_named_with_its_column():
    organic = factor([("attribute", "Organic", "Yes", "", 1.0)], MONTHS[2:])
    assert generated_name(organic, 0) == "Organic Yes by month"


def test_months_are_drawn_in_calendar_order():
    chart = loadings_chart(factor(FLAVOURS, MONTHS), 0, "contexts")
    assert chart.layout.yaxis.ticktext == ("January", "June", "July")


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
    assert findings[1].title == "The stores fall into 2 groups"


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
