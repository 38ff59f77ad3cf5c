import gzip
from functools import cache

import numpy as np
import pytest

from benchmarks.shops import sample_grocer, samples
from benchmarks.shops.sample_parts import files_of
from hicoab_core.errors import InputError
from hicoab_core.lab.case_studies import true_gain
from hicoab_core.lab.samples import folders, sample_study
from hicoab_core.paper.encoding.design import Design, PeriodRewards
from hicoab_core.sales.files.sources import Source

paper_study = cache(lambda key: sample_study(key, "paper"))


def text(content):
    return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content


def lines_with(key, attribute, value):
    history = paper_study(key).history
    lines = history.lines
    holds = history.products[attribute].str.contains(value).to_numpy()[lines["product"]]
    return lines.assign(
        theirs=lines["units"] * holds,
        on_shelf=holds,
        region=history.locations.index[lines["location"]],
        month=history.dates(lines["period"].to_numpy()).month,
    )


def popularity(lines, by):
    """Share of units over share of the shelf."""
    groups = lines.groupby(by)
    return groups["theirs"].sum() / groups["units"].sum() / groups["on_shelf"].mean()


@pytest.mark.parametrize(
    ("key", "size", "theta", "reward"),
    [
        ("noodles", (456, 31, 176), (841, 50), "revenue"),
        ("manicure", (451, 4, 84), (31, 30), "profit"),
    ],
)
def test_a_sample_has_the_shape_of_the_papers_case(key, size, theta, reward):
    study = paper_study(key)
    history, recipe = study.history, study.recipe
    assert (history.period_count, len(history.locations), len(history.products)) == size
    cells = PeriodRewards.of(study.offers, recipe.reward)
    design = Design.learn(history, cells, (recipe.actions, recipe.contexts), cells.periods)
    assert (design.actions.shape[1], design.contexts.shape[1]) == theta
    assert recipe.reward == reward
    assert history.simulated
    assert history.coordinates.notna().all(axis=None)
    assert study.reading.warnings == ()


@pytest.mark.parametrize(
    ("key", "attribute", "value", "by", "fond", "cool"),
    [
        ("noodles", "Flavour", "Sichuan pepper", "region", "Sichuan", "Fujian"),
        ("noodles", "Flavour", "Sesame", "month", 7, 1),
        ("manicure", "Colour", "Blue", "region", "West", "South"),
        ("manicure", "Colour", "Red", "month", 12, 6),
    ],
)
def test_planted_tastes_show_in_the_sales(key, attribute, value, by, fond, cool):
    liking = popularity(lines_with(key, attribute, value), by)
    assert liking[fond] > 1.3 * liking[cool]


@pytest.mark.parametrize("key", ["noodles", "manicure"])
def test_the_truth_gives_the_sales_and_no_gain_for_the_shelves_that_were_run(key):
    study, seller = paper_study(key), folders.open_seller(key)
    earned = np.bincount(study.offers.period, study.offers.rewards(study.recipe.reward))
    assert earned == pytest.approx(seller.expected(seller.shelves), rel=0.15)
    run = study.history.lines.query("location == 0 and period >= 400")
    assert true_gain(key, study.history, run) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("key", ["noodles", "manicure", "grocer"])
def test_a_samples_files_are_what_the_seed_gives(key):
    seller = sample_grocer.draw_seller() if key == "grocer" else samples.draw_seller(key)
    for given, drawn in zip(folders.sample_files(key), files_of(seller), strict=True):
        assert text(given.content) == text(drawn.content)


def test_the_shipped_truth_gives_the_shipped_sales():
    sales = folders.sales_file(folders.open_seller("manicure"))
    assert text(sales) == text(folders.sample_files("manicure")[0].content)


def test_a_sample_is_known_by_its_content():
    sales = folders.sample_files("manicure")[0]
    assert folders.is_sample(sales)
    assert not folders.is_sample(Source(sales.name, b"Date,Units\n"))


def test_an_unknown_sample_is_named():
    with pytest.raises(InputError, match="pasta"):
        sample_study("pasta")
