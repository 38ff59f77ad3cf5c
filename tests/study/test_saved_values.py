from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pytest

from hicoab_core.study.storage.saved_file import pack, unpack
from hicoab_core.study.storage.saved_values import Encoder


@dataclass(frozen=True)
class Pair:
    left: object
    right: object = None


TYPES = {"Pair": Pair}


def reopened(value):
    return unpack(pack(value, TYPES), TYPES, "The file")


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        2**70,
        0.1 + 0.2,
        -0.0,
        float("nan"),
        float("-inf"),
        "牛肉面\x00\ud800",
        b"\x00\xff",
        ("tuple", ["object", 0], frozenset({1})),
        {("a", 1): {"b": ()}},
        date(2024, 2, 29),
        pd.Timestamp("2024-03-01").as_unit("s"),
        Pair(Pair(1), (pd.NA, pd.NaT)),
    ],
    ids=ascii,
)
def test_plain_values_come_back_with_their_types(value):
    assert repr(reopened(value)) == repr(value)


@pytest.mark.parametrize(
    "array",
    [
        np.array(2.5),
        np.zeros((0, 3, 2)),
        np.arange(12, dtype=np.int32).reshape(3, 4)[::2, ::-1],
        np.arange(9.0)[::3],
        np.asfortranarray(np.random.default_rng(0).normal(size=(3, 5))),
        np.array([True, False]),
        np.array(["2024-01-01", "NaT"], dtype="M8[s]"),
        np.array(["beef", "牛肉"]),
    ],
)
def test_arrays_keep_their_bits_type_and_order(array):
    copy = reopened(array)
    np.testing.assert_array_equal(copy, array, strict=True)
    assert np.isfortran(copy) == np.isfortran(array)
    assert copy.flags.writeable


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(),
        pd.DataFrame(index=pd.Index(["007", "NA"], name="store")),
        pd.DataFrame(index=pd.MultiIndex.from_arrays([[], []], names=["period", "location"])),
        pd.DataFrame({"flavour": pd.Series([], dtype="str")}),
        pd.DataFrame([[1, 2.5, "x"]], columns=["same", "same", 3]),
        pd.DataFrame(
            {
                "text": ["a", None, "a"],
                "mixed": pd.Series([1, True, None], dtype=object).array,
                "objects": pd.Series(["a", "b", "c"], dtype=object).array,
                "whole": pd.array([1, None, 3], dtype="Int64"),
                "flag": pd.array([True, None, False], dtype="boolean"),
                "size": pd.Categorical(["S", "L", None], ["S", "M", "L"], ordered=True),
                "day": pd.to_datetime(["2024-01-01", None, "2024-01-03"]),
            },
            index=pd.MultiIndex.from_arrays(
                [np.int32([0, 0, 0]), ["x", "x", "y"]], names=["a", "b"]
            ),
        ),
    ],
)
def test_tables_keep_their_values_labels_and_types(table):
    copy = reopened(table)
    pd.testing.assert_frame_equal(
        copy, table, check_exact=True, check_index_type=True, check_column_type=True
    )


def test_a_series_comes_back():
    series = pd.Series([1.5, np.nan], index=["a", "b"], name="cost")
    pd.testing.assert_series_equal(reopened(Pair(series)).left, series)


def test_a_value_held_twice_is_stored_once():
    array = np.ones(3)
    encoder = Encoder(TYPES)
    encoder.node(Pair(array, array))
    copy = reopened(Pair(array, array))
    assert len(encoder.arrays) == 1
    assert copy.left is copy.right


@pytest.mark.parametrize("value", [print, np.array([object()]), np.random.default_rng(0)])
def test_what_is_not_allowed_cannot_be_saved(value):
    with pytest.raises(TypeError, match="cannot hold"):
        pack(Pair(value), TYPES)
