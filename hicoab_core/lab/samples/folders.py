"""A sample's files: shipped in data/ where small, else simulated when first asked for."""

import gzip
import io
from functools import cache

import numpy as np
import pyarrow
import pyarrow.csv

from hicoab_core.files import dashboard_folder
from hicoab_core.lab.samples.seller import Seller
from hicoab_core.sales.files.sources import Source

SHIPPED = dashboard_folder() / "data"
NAMES = ("simulated-sales.csv.gz", "products.csv", "regions.csv")
_SALES_SEED = 2025


def sample_files(key: str) -> list[Source]:
    """A sample's sales, products and regions."""
    tables = [Source(name, (SHIPPED / key / name).read_bytes()) for name in NAMES[1:]]
    return [Source(NAMES[0], _sales(key)), *tables]


def is_sample(sales: Source) -> bool:
    """Whether a file is a sample's sales. The name is tried first, as simulating takes a second."""
    keys = "grocer", "manicure", "noodles"
    return sales.name == NAMES[0] and any(sales.content == _sales(key) for key in keys)


def open_seller(key: str) -> Seller:
    """The truth behind a sample."""
    return Seller.read(SHIPPED / key)


def sales_file(seller: Seller) -> bytes:
    """A seller's simulated sales as compressed CSV, the same bytes every time."""
    sales, text = seller.sales(np.random.default_rng(_SALES_SEED)), io.BytesIO()
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(sales), text)
    return gzip.compress(text.getvalue(), compresslevel=6, mtime=0)


@cache
def _sales(key: str) -> bytes:
    shipped = SHIPPED / key / NAMES[0]
    return shipped.read_bytes() if shipped.exists() else sales_file(open_seller(key))
