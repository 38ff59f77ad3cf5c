"""A sample of a table's figures, for checking guesses by arithmetic."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.sales import vocabulary
from hicoab_core.sales.roles.guess import Guess
from hicoab_core.sales.values.numbers import parse_numbers, share_read


class Figures:
    """Each column is parsed once. One that is absent is all NaN."""

    def __init__(self, guess: Guess) -> None:
        self._guess = guess
        self._parsed: dict[str | None, Floats] = {None: np.full(len(guess.sample), np.nan)}

    def __getitem__(self, column: str | None) -> Floats:
        if column is not None and column not in self._parsed:
            numbers = parse_numbers(self._guess.sample.columns[column])
            self._parsed[column] = numbers * vocabulary.scale_of(column)
        return self._parsed[column]

    def of(self, role: str) -> Floats:
        return self[self._guess.column(role)]

    def is_numeric(self, column: str) -> bool:
        return share_read(self._guess.sample.columns[column], self[column]) > 0.5


def whole(numbers: Floats) -> bool:
    known = numbers[np.isfinite(numbers) & (numbers != 0)]
    return len(known) > 0 and bool((np.abs(known - known.round()) < 1e-6).mean() > 0.95)


def related(one: Floats, other: Floats) -> bool:
    """Whether two amounts rise together, or there are too few to say that they do not."""
    known = np.isfinite(one + other)
    ranks = [pd.Series(amounts[known]).rank().to_numpy() for amounts in (one, other)]
    if known.sum() < 30 or not all(map(np.ptp, ranks)):
        return True
    return bool(np.corrcoef(*ranks)[0, 1] > 0.3)


def agree(worked_out: Floats, stated: Floats) -> bool:
    """Whether nine stated amounts in ten are matched, give or take rounding."""
    known = np.abs(stated) > 0
    close = np.isclose(worked_out[known], stated[known], rtol=0.02)
    return bool(known.any() and close.mean() > 0.9)
