"""A column of text, held as its distinct values so that each is examined once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hicoab_core.arrays import Bools, Ints

# A table of every possible code is quicker than hashing, while it has at most this many a row.
TABLE_PER_ROW = 8
# The shares of rows that must show a pattern before a guess rests on it. Real files have slips, so
# no test asks for every row. A guess that chance could mimic, or that does more harm, needs more.
MOST, USUALLY, ALMOST_ALWAYS, NEARLY_ALL = 0.5, 0.9, 0.95, 0.98


@dataclass(frozen=True, eq=False)
class Cells:
    """Text in which row `i` holds `values[codes[i]]`. Values are distinct and all in use."""

    codes: Ints
    values: pd.Series

    @classmethod
    def coded(cls, codes: Ints, values: Iterable[str]) -> "Cells":
        """Build from values that may repeat or go unused."""
        return cls._merged(codes, values).take(slice(None))

    @classmethod
    def _merged(cls, codes: Ints, values: Iterable[str]) -> "Cells":
        """Build from values that may repeat, but are all in use."""
        merged, distinct = pd.factorize(pd.Series(values, dtype="str"))
        return cls(merged.astype(np.int32).take(codes), pd.Series(distinct))

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        return cls._merged(np.arange(len(texts)), texts)

    @classmethod
    def filled(cls, text: str, length: int) -> "Cells":
        return cls(np.zeros(length, dtype=np.int32), pd.Series([text][:length], dtype="str"))

    @classmethod
    def from_arrow(cls, column: pa.ChunkedArray) -> "Cells":
        whole = column.combine_chunks()
        return cls(whole.indices.to_numpy(), pd.Series(whole.dictionary, dtype="str"))

    @classmethod
    def stacked(cls, parts: Sequence["Cells"]) -> "Cells":
        if not parts:
            return cls.of([])
        offsets = np.cumsum([0, *(len(part.values) for part in parts)], dtype=np.int32)
        codes = [part.codes + offset for part, offset in zip(parts, offsets, strict=False)]
        values = pd.concat([part.values for part in parts], ignore_index=True)
        return cls._merged(np.concatenate(codes), values)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return str(self.values.iloc[self.codes[row]])

    def take(self, rows: Bools | Ints | slice) -> "Cells":
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        if used.all():
            return Cells(codes, self.values)
        gone = first(used)
        # Values are numbered as they appear, so dropping a header only shifts the rest.
        shifted = used[gone:].all()
        codes = codes - gone if shifted else (np.cumsum(used, dtype=np.int32) - 1).take(codes)
        return Cells(codes, self.values[used].reset_index(drop=True))

    def renamed(self, values: Iterable[str]) -> "Cells":
        """These cells with each distinct value replaced. Values that become alike are merged."""
        return Cells._merged(self.codes, values)

    def spread(self, per_value: Iterable[object]) -> np.ndarray:
        """Turn a result for each distinct value into one for each row."""
        return np.asarray(per_value).take(self.codes)

    def matches(self, pattern: str) -> Bools:
        return self._having(matching(self.values, pattern))

    def blank(self) -> Bools:
        return self._having(np.asarray(self.values.array == ""))

    def _having(self, wanted: Bools) -> Bools:
        return self.spread(wanted) if wanted.any() else np.zeros(len(self), dtype=bool)

    def counts(self) -> Ints:
        return np.bincount(self.codes, minlength=len(self.values))

    def held_in(self, rows: Bools) -> Bools:
        """For each distinct value, whether any of these rows holds it."""
        return np.bincount(self.codes[rows], minlength=len(self.values)) > 0

    def where(self, rows: Bools, other: "Cells") -> "Cells":
        """These cells in the given rows, and `other`'s elsewhere."""
        codes = np.where(rows, self.codes, other.codes + len(self.values))
        return Cells.coded(codes, pd.concat([self.values, other.values], ignore_index=True))

    def joined(self, other: "Cells", separator: str) -> "Cells":
        """Each row's two texts as one, with `separator` between them if neither is blank."""
        width = len(other.values)
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * width + other.codes)
        left, right = self.values.to_numpy()[pairs // width], other.values.to_numpy()[pairs % width]
        texts = [separator.join(filter(None, pair)) for pair in zip(left, right, strict=True)]
        return Cells.coded(codes, texts)

    def commonest_in(self, groups: Ints, group_count: int) -> "Cells":
        """The value most often filled in for each group of rows."""
        filled = ~self.blank()
        width = len(self.values)
        pairs = pd.Series(groups[filled].astype(np.int64) * width + self.codes[filled])
        ranked = pairs.value_counts(sort=False).sort_values(ascending=False, kind="stable")
        pair = ranked.index.to_numpy()
        group, first = np.unique(pair // max(width, 1), return_index=True)
        codes = np.full(group_count, width)
        codes[group] = pair[first] % max(width, 1)
        return Cells.coded(codes, pd.concat([self.values, pd.Series([""])], ignore_index=True))

    def texts(self) -> list[str]:
        return list(self.spread(self.values))


def matching(texts: pd.Series, pattern: str) -> Bools:
    """Which texts wholly match `pattern`, in any case. Arrow does this far faster than `re`."""
    found = pc.match_substring_regex(pa.array(texts.array), f"^(?:{pattern})$", ignore_case=True)
    return found.to_numpy(zero_copy_only=False)


def group_codes(*keys: np.ndarray) -> Ints:
    """Number the distinct combinations of the keys from 0, in order of appearance."""
    return pd.factorize(_combined(keys))[0].astype(np.int32)


def count_distinct(*keys: np.ndarray) -> int:
    """How many combinations of the keys there are."""
    codes = _combined(keys)
    tabled = count_groups(codes) <= TABLE_PER_ROW * len(codes)
    return int(np.count_nonzero(np.bincount(codes))) if tabled else len(pd.unique(codes))


def _combined(keys: Sequence[np.ndarray]) -> Ints:
    """A number for each combination of the keys, with gaps between the numbers."""
    codes = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        coded = key.dtype == np.int32 and key.min(initial=0) >= 0
        part = key if coded else pd.factorize(key, use_na_sentinel=False)[0]
        if codes.max(initial=0) >= 2**31:  # Close the gaps, or the next step could overflow.
            codes = pd.factorize(codes)[0]
        codes = codes * count_groups(part) + part
    return codes


def count_groups(codes: Ints) -> int:
    return int(codes.max(initial=-1)) + 1


def first(which: Bools | int) -> int:
    """The position of the first true row, or `which` itself if it is a position already."""
    return int(np.argmax(which) if np.ndim(which) else which)


def determines(keys: Cells, cells: Cells) -> bool:
    """Whether nine rows in ten hold the value that is usual for their key."""
    usual = cells.commonest_in(keys.codes, len(keys.values))
    expected = usual.spread(pd.Index(cells.values).get_indexer(usual.values))
    as_usual = (keys.spread(expected) == cells.codes) | cells.blank()
    return bool(as_usual.sum() >= USUALLY * len(keys))
