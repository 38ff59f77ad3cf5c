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


@dataclass(frozen=True, eq=False)
class Cells:
    """Row `i` holds `values[codes[i]]`. Values are distinct and all in use; a blank is ""."""

    codes: Ints
    values: pd.Series

    @classmethod
    def coded(cls, codes: Ints, values: Iterable[str]) -> "Cells":
        """Build from values that may repeat or go unused."""
        merged, distinct = pd.factorize(pd.Series(values, dtype="str"))
        return cls(merged.astype(np.int32)[codes], pd.Series(distinct)).take(slice(None))

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        return cls.coded(np.arange(len(texts)), texts)

    @classmethod
    def filled(cls, text: str, length: int) -> "Cells":
        return cls.coded(np.zeros(length, dtype=np.int32), [text])

    @classmethod
    def from_arrow(cls, chunks: Iterable[pa.DictionaryArray]) -> "Cells":
        return cls.stacked(
            [cls(c.indices.to_numpy(), pd.Series(c.dictionary, dtype="str")) for c in chunks]
        )

    @classmethod
    def stacked(cls, parts: Sequence["Cells"]) -> "Cells":
        if not parts:
            return cls.of([])
        offsets = np.cumsum([0, *(len(part.values) for part in parts)], dtype=np.int32)
        codes = [part.codes + offset for part, offset in zip(parts, offsets, strict=False)]
        values = pd.concat([part.values for part in parts], ignore_index=True)
        return cls.coded(np.concatenate(codes), values)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return str(self.values.iloc[self.codes[row]])

    def take(self, rows: Bools | Ints | slice) -> "Cells":
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        if used.all():
            return Cells(codes, self.values)
        renumbered = np.cumsum(used, dtype=np.int32) - 1
        return Cells(renumbered[codes], self.values[used].reset_index(drop=True))

    def renamed(self, values: Iterable[str]) -> "Cells":
        return Cells.coded(self.codes, values)

    def spread(self, per_value: Iterable[object]) -> np.ndarray:
        """Turn a result for each distinct value into one for each row."""
        return np.asarray(per_value)[self.codes]

    def matches(self, pattern: str) -> Bools:
        return self.spread(matching(self.values, pattern))

    def blank(self) -> Bools:
        return self.spread(self.values == "")

    def counts(self) -> Ints:
        return np.bincount(self.codes, minlength=len(self.values))

    def where(self, rows: Bools, other: "Cells") -> "Cells":
        """These cells in the given rows, and `other`'s elsewhere."""
        codes = np.where(rows, self.codes, other.codes + len(self.values))
        return Cells.coded(codes, pd.concat([self.values, other.values], ignore_index=True))

    def joined(self, other: "Cells", separator: str) -> "Cells":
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
    """Which texts are wholly `pattern`, in any case. Unlike pandas, never by Python's slow `re`."""
    found = pc.match_substring_regex(pa.array(texts.array), f"^(?:{pattern})$", ignore_case=True)
    return found.to_numpy(zero_copy_only=False)


def group_codes(*keys: np.ndarray) -> Ints:
    """Number the distinct combinations of the keys from 0, in order of appearance."""
    codes: Ints = np.zeros(len(keys[0]), dtype=np.int64)
    count = 1
    for key in keys:
        if (
            key.dtype in (np.int32, np.int64)
            and len(key)
            and (size := int(key.max()) - int(key.min()) + 1) < 2**31
        ):
            part = key - key.min()
        else:
            part, distinct = pd.factorize(key, use_na_sentinel=False)
            size = len(distinct)
        if count * size > TABLE_PER_ROW * len(codes):
            (codes, count), (part, size) = _numbered(codes, count), _numbered(part, size)
        codes, count = codes.astype(np.int64, copy=False) * size + part, count * size
    return _numbered(codes, count)[0]


def _numbered(codes: Ints, count: int) -> tuple[Ints, int]:
    """Codes below `count`, renumbered in order of appearance, and how many of them there are."""
    if count > TABLE_PER_ROW * len(codes):
        numbers, distinct = pd.factorize(codes)
        return numbers.astype(np.int32), len(distinct)
    rows, table = np.arange(len(codes), dtype=np.int32), np.full(count, len(codes), np.int32)
    np.minimum.at(table, codes, rows)
    earliest = table.take(codes)
    seen = np.cumsum(earliest == rows, dtype=np.int32)
    return seen.take(earliest) - 1, int(seen[-1]) if len(seen) else 0


def count_groups(codes: Ints) -> int:
    return int(codes.max(initial=-1)) + 1


def first(which: Bools | int) -> int:
    return int(np.argmax(which) if np.ndim(which) else which)


def determines(keys: Cells, cells: Cells) -> bool:
    """Whether nine rows in ten hold the value that is usual for their key."""
    usual = cells.commonest_in(keys.codes, len(keys.values))
    position = cells.values.reset_index().set_index(cells.values)["index"]
    expected = position.reindex(usual.values).fillna(-1).to_numpy()[usual.codes]
    return bool(((expected[keys.codes] == cells.codes) | cells.blank()).sum() >= 0.9 * len(keys))
