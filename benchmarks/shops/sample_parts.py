"""What the makers of the three samples share."""

import io

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

from hicoab_core.arrays import Floats
from hicoab_core.lab.samples.folders import NAMES, sales_file
from hicoab_core.lab.samples.seller import Seller
from hicoab_core.sales.files.sources import Source


def files_of(seller: Seller) -> list[Source]:
    """A seller's sales, products and regions, as the files of a sample."""
    return list(
        map(Source, NAMES, [sales_file(seller), _csv(seller.products), _csv(seller.regions)])
    )


def _csv(table: pd.DataFrame) -> bytes:
    text = io.BytesIO()
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(table), text)
    return text.getvalue()


def yearly_wave(days: pd.DatetimeIndex, peak_day: int) -> Floats:
    """1 on `peak_day` of the year, and -1 half a year away."""
    return np.cos(2 * np.pi * (days.day_of_year.to_numpy() - peak_day) / 365.25)
