"""The choice of the actions' scaling, on simulated shops whose takings are known exactly."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hicoab_core import Recipe, Study
from hicoab_core.paper.encoding.action_spec import ActionSpec
from hicoab_core.paper.fit import _validate_scalings
from hicoab_core.paper.holdout import Splitter
from hicoab_core.sales.files.sources import Source


def shop(rare_product_matters):
    """A simulated shop with 12 kinds of product, in which the takings follow one kind alone.

    Shelves hold several products of a common kind and at most one of a rare kind. Standard
    scaling favours the columns that vary least for their size, and "largest" the others.
    """
    rng, rows = np.random.default_rng(3), []
    kinds = np.r_[np.repeat(np.arange(6), 8), np.arange(6, 12)]
    chance = np.where(kinds < 6, 0.85, 0.5)
    for day in pd.date_range("2025-01-01", periods=40):
        shelf = np.flatnonzero(rng.random(len(kinds)) < chance)
        driver = (kinds[shelf] == 6).sum() if rare_product_matters else (kinds[shelf] == 0).sum()
        takings = 200 + 30 * driver + rng.normal(0, 12)
        rows += [(day, f"P{j}", f"Kind {kinds[j]}", 1.0, takings / len(shelf)) for j in shelf]
    table = pd.DataFrame(rows, columns=["date", "product", "category", "price", "units"])
    return Source("sales.csv", table.to_csv(index=False).encode())


def fitted(sales, settings=""):
    recipe = Recipe.from_toml(f'method = "paper"\noffer = "rows"\n{settings}')
    return Study.read(sales, recipe).fitted().fit


@pytest.mark.slow
@pytest.mark.parametrize("rare_product_matters, better", [(True, "largest"), (False, "standard")])
def test_the_default_is_the_scaling_that_predicts_held_out_periods_better(
    rare_product_matters, better
):
    sales = shop(rare_product_matters)
    named = {
        name: fitted(sales, f'[actions]\nscaling = "{name}"') for name in ("largest", "standard")
    }
    assert min(named, key=lambda name: named[name].penalty_path["error"].min()) == better
    assert [fit.model.action_encoder.spec.scaling for fit in named.values()] == list(named)

    chosen = fitted(sales)
    np.testing.assert_array_equal(chosen.theta, named[better].theta)
    assert f"chose “{better}” scaling" in chosen.notes[0]


@pytest.mark.parametrize("error, expected", [(0.99, "standard"), (0.97, "largest")])
def test_a_near_tie_goes_to_standard_scaling(monkeypatch, error, expected):
    errors = {"largest": error, "standard": 1.0}
    monkeypatch.setattr(
        Splitter, "hold_out", lambda self, *_: SimpleNamespace(error=errors[self.specs[0].scaling])
    )
    splitter, _ = _validate_scalings(Splitter(None, None, (ActionSpec(), None)), None)
    assert splitter.specs[0].scaling == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", ["[fit]\npenalty = 0.5\n[actions]", '[actions]\nencoding = "aggregates"']
)
def test_a_fixed_penalty_and_aggregates_keep_the_largest_scaling(settings):
    sales = shop(rare_product_matters=False)
    named = fitted(sales, f'{settings}\nscaling = "largest"')
    np.testing.assert_array_equal(fitted(sales, settings).theta, named.theta)
