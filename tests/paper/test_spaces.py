import numpy as np
import pytest

from hicoab_core.errors import InputError
from hicoab_core.paper.bandit.spaces import Arms, Ball, Box

SPACES = [Box([-2, 0], [1, 3], widen=False), Ball(2, 2.0), Arms([[1, 0], [0, 2], [-1, -1]])]


@pytest.mark.parametrize("space", SPACES)
def test_no_member_beats_the_best_or_lies_nearer_than_the_nearest(space):
    rng = np.random.default_rng(0)
    members = np.array([space.sample(rng) for _ in range(300)])
    for point in 3 * rng.standard_normal((20, 2)):
        best, nearest = space.best(point), space.nearest(point)
        np.testing.assert_allclose(space.nearest(best), best)
        assert best @ point >= (members @ point).max() - 1e-12
        distances = np.linalg.norm(members - point, axis=1)
        assert np.linalg.norm(nearest - point) <= distances.min() + 1e-12


@pytest.mark.parametrize(("space", "norm"), list(zip(SPACES, [13**0.5, 2, 2], strict=True)))
def test_ties_go_to_the_largest_norm(space, norm):
    assert np.linalg.norm(space.best(np.zeros(2))) == pytest.approx(norm)


def test_a_widening_box_plays_outside_and_grows():
    box, outside = Box([0, 0], [1, 1]), np.array([2.0, -1.0])
    wider = box.including(box.nearest(outside))
    assert (list(wider.low), list(wider.high), list(box.high)) == ([0, -1], [2, 1], [1, 1])


@pytest.mark.parametrize(
    "build",
    [lambda: Box([1], [0]), lambda: Box([0], [1, 2]), lambda: Ball(0), lambda: Arms([1, 2])],
)
def test_an_empty_or_misshapen_space_is_refused(build):
    with pytest.raises(InputError):
        build()
