"""A sample's files: shipped in data/ where small, else simulated when first asked for."""

import gzip
import io
from functools import cache

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

from hicoab_core.files import dashboard_folder
from hicoab_core.lab.samples import manicure, noodles
from hicoab_core.lab.samples.seller import Seller
from hicoab_core.sales.files.sources import Source

SHIPPED = dashboard_folder() / "data"
_SELLERS = {"noodles": noodles.draw_seller, "manicure": manicure.draw_seller}
NAMES = ("simulated-sales.csv.gz", "products.csv", "regions.csv")
_SEED = 2024


@cache
def _contents(key: str) -> list[bytes]:
    if (SHIPPED / key / NAMES[0]).exists():
        return [(SHIPPED / key / name).read_bytes() for name in NAMES]
    return [file.content for file in files_of(open_seller(key))]


def sample_files(key: str) -> list[Source]:
    """A sample's sales, products and regions: all shipped or all simulated, so that they agree."""
    return list(map(Source, NAMES, _contents(key)))


def is_sample(sales: Source) -> bool:
    """Whether a file is a sample's sales. The name is tried first, as simulating takes a second."""
    keys = "grocer", "manicure", "noodles"
    return sales.name == NAMES[0] and any(sales.content == _contents(key)[0] for key in keys)


def open_seller(key: str) -> Seller:
    """The truth behind a sample."""
    return _SELLERS[key](np.random.default_rng(_SEED))


def files_of(seller: Seller) -> list[Source]:
    tables = seller.sales(np.random.default_rng(_SEED + 1)), seller.products, seller.regions
    return [Source(name, _encoded(name, table)) for name, table in zip(NAMES, tables, strict=True)]


def _encoded(name: str, table: pd.DataFrame) -> bytes:
    text = io.BytesIO()
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(table), text)
    if name.endswith(".gz"):
        return gzip.compress(text.getvalue(), compresslevel=6, mtime=0)
    return text.getvalue()
