"""A sample's files: shipped in data/ where small, else simulated once and kept in a cache."""

import gzip
import hashlib
import io
import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

from hicoab_core.errors import InputError
from hicoab_core.files import dashboard_folder, write_atomically
from hicoab_core.lab.samples import manicure, noodles
from hicoab_core.lab.samples.seller import Seller
from hicoab_core.sales.files.sources import Source

SHIPPED = dashboard_folder() / "data"
_SELLERS = {"noodles": noodles.draw_seller, "manicure": manicure.draw_seller}
NAMES = ("simulated-sales.csv.gz", "products.csv", "regions.csv")
_SEED = 2024
_LARGEST_SHIPPED = 2**20


def sample_files(key: str) -> list[Source]:
    """A sample's sales, products and regions. They come from one folder, so they always agree."""
    cache = _cache_folder() / key
    for folder in (SHIPPED / key, cache):
        with suppress(OSError):
            return [Source(name, (folder / name).read_bytes()) for name in NAMES]
    files = simulate_files(key)
    # Without a writable cache the sample still opens, a second later each time.
    with suppress(OSError, InputError):
        _write(cache, files)
    return files


def is_sample(sales: Source) -> bool:
    """Whether a file is a sample's sales. The name is tried first, as simulating takes a second."""
    return sales.name == NAMES[0] and any(
        sales.content == sample_files(key)[0].content for key in (*_SELLERS, "grocer")
    )


def open_seller(key: str) -> Seller:
    """The truth behind a sample."""
    return _SELLERS[key](np.random.default_rng(_SEED))


def simulate_files(key: str) -> list[Source]:
    return files_of(open_seller(key))


def files_of(seller: Seller) -> list[Source]:
    tables = seller.sales(np.random.default_rng(_SEED + 1)), seller.products, seller.regions
    return [Source(name, _encoded(name, table)) for name, table in zip(NAMES, tables, strict=True)]


def rebuild_shipped() -> None:
    for key in _SELLERS:
        files = simulate_files(key)
        _write(SHIPPED / key, [file for file in files if len(file.content) <= _LARGEST_SHIPPED])


def _write(folder: Path, files: list[Source]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        write_atomically(folder / file.name, file.content)


def _encoded(name: str, table: pd.DataFrame) -> bytes:
    text = io.BytesIO()
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(table), text)
    if name.endswith(".gz"):
        return gzip.compress(text.getvalue(), compresslevel=6, mtime=0)
    return text.getvalue()


def _cache_folder() -> Path:
    """The cache, named after the simulators' source so that an upgrade reads no stale files."""
    lab = Path(__file__).parents[1]
    sources = sorted([*lab.glob("samples/*.py"), *lab.glob("shops/*.py")])
    version = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    root = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(root) / "hicoab" / f"samples-{version}"
