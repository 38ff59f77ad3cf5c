import numpy as np
import pytest
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import PolynomialFeatures

from hicoab_core.errors import InputError
from hicoab_core.features.columns import Column
from hicoab_core.features.expansions import BasisExpansion, ExpansionSpec, learn_scale

BASE = np.random.default_rng(0).normal(size=(200, 3))
COLUMNS = tuple(Column(name, name, "other") for name in "abc")


def learnt(spec, base=BASE, scaling="none"):
    return BasisExpansion.learn(spec, scaling, base, np.ones(base.shape[1], dtype=bool))


def test_polynomial_agrees_with_scikit_learn():
    lift = learnt(ExpansionSpec("polynomial", 3))
    expected = PolynomialFeatures(3, include_bias=False).fit_transform(BASE)
    np.testing.assert_allclose(lift.apply(BASE), expected)
    assert [c.name for c in lift.columns(COLUMNS)][3:5] == ["a, squared", "a, × b"]


def test_kernel_agrees_with_scikit_learn():
    lift = learnt(ExpansionSpec("kernel", landmarks=5))
    unit = (BASE - BASE.min(axis=0)) / np.ptp(BASE, axis=0)
    expected = rbf_kernel(unit, lift.landmarks, gamma=1 / lift.bandwidth)
    np.testing.assert_allclose(lift.apply(BASE)[:, 3:], expected)
    assert len(np.unique(lift.landmarks, axis=0)) == 5


def test_haar_steps_are_the_wavelets():
    line = np.linspace(0, 1, 4)[:, None]
    steps = learnt(ExpansionSpec("haar", 2), line).apply(line)[:, 1:].T
    assert steps.tolist() == [[1, 1, -1, -1], [1, -1, 0, 0], [0, 0, 1, -1]]


def test_fourier_waves_span_the_range():
    line = np.array([[10.0], [15.0], [20.0]])
    waves = learnt(ExpansionSpec("fourier", 1), line).apply(line)[:, 1:].T
    np.testing.assert_allclose(waves, [[0, 1, 0], [1, 0, -1]], atol=1e-12)


@pytest.mark.parametrize("kind", ["none", "squares", "polynomial", "fourier", "haar", "kernel"])
@pytest.mark.parametrize("measured", [[True, False, True], [False, False, False]])
def test_every_column_has_its_own_name_and_indicators_pass_through(kind, measured):
    lift = BasisExpansion.learn(ExpansionSpec(kind, 3), "standard", BASE, np.array(measured))
    values, names = lift.apply(BASE), {column.name for column in lift.columns(COLUMNS)}
    assert len(names) == values.shape[1] == 3 + lift.spec.added_count(sum(measured))
    np.testing.assert_array_equal(values[:, 1], BASE[:, 1])


def test_scaling_magnifies_neither_a_constant_nor_a_rare_value():
    values = np.column_stack([np.full(100, 0.1), np.arange(100) == 0])
    centre, scale = learn_scale(values, "standard")
    np.testing.assert_allclose(np.abs((values - centre) / scale).max(axis=0), [0, 3], atol=1e-9)


def test_a_vast_lift_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="would add"):
        learnt(ExpansionSpec("polynomial", 6), np.ones((2, 60)))
