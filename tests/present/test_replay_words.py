from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.present.sentences.replay import headline
from hicoab_core.replay.results import Replay
from hicoab_core.study.recipe import Recipe


@pytest.mark.parametrize(
    ("earned", "words"),
    [
        (104.0, "4.0% more revenue than history"),
        (196.0, "more revenue than history, but a real shop should expect much less"),
    ],
)
def test_a_gain_far_beyond_what_real_changes_earn_is_not_a_headline(earned, words):
    run, passed = np.full(3, 100.0), Assessment((Check("Is it sound?", "pass", "Yes."),))
    expected = np.full((1, 3), earned)
    replay = Replay(np.arange(3), expected, run, run, run < 0, pd.DataFrame(), passed)
    study = SimpleNamespace(recipe=Recipe())
    assert headline(study, replay) == f"In simulation, HiCCAB earns {words}"
