from dataclasses import replace

import numpy as np

from hicoab_core.present import theme
from hicoab_core.present.replayed_shelves import learnt_loadings
from tests.factors.posh_shop import fitted


def test_a_learner_with_half_of_each_loading_has_learned_three_quarters():
    study = fitted()
    model, factor = study.fit.model, study.factors.found[0]
    halved = replace(model.shares, coefficients=model.shares.coefficients / 2)
    chart = learnt_loadings(study, factor, replace(model, shares=halved))
    bars, diamonds = chart.data
    np.testing.assert_allclose(bars.x, np.array(diamonds.x) / 2, atol=1e-6)
    assert "learned 75%" in theme.titles(chart)[1]
