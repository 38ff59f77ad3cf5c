import numpy as np
import pandas as pd
import pytest

from hicoab_core.sales.values.cells import group_codes


@pytest.mark.parametrize("rows", [0, 1, 500])
@pytest.mark.parametrize("spread", [2, 40, 2**62])
def test_groups_are_numbered_in_order_of_appearance_as_pandas_does(rows, spread):
    rng = np.random.default_rng(0)
    keys = [
        rng.choice(rng.integers(-spread, spread, 6), rows),
        rng.integers(3, size=rows, dtype=np.int32) * 1000,
        rng.choice([0.5, np.nan], rows),
    ]
    expected = pd.DataFrame(dict(enumerate(keys))).groupby([0, 1, 2], sort=False, dropna=False)
    assert group_codes(*keys).tolist() == expected.ngroup().tolist()
