"""Time and memory to read a simulated sales file, at several sizes.

    python -m benchmarks.loading [ROWS...]

Each file is read in a fresh process, so the peak includes Python and the file's own bytes.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.reading import read_sales

SIZES = (1_250_000, 2_500_000, 5_000_000)
MEMORY_TARGET_MB = 2000
# Time for each row may grow by this much from the smallest file to the largest.
LINEAR_SLACK = 1.5


def weekly_totals(rows: int, rng: np.random.Generator) -> dict[str, Any]:
    """200 products in 100 stores, with two promotion flags."""
    week, rest = np.divmod(np.arange(rows), 100 * 200)
    store, product = np.divmod(rest, 200)
    price, units = rng.integers(99, 999, rows) / 100, rng.poisson(20, rows)
    return {
        "week": np.datetime64("2020-01-06") + 7 * week,
        "store": 1000 + store,
        "upc": 4_000_000_000 + product,
        "category": pa.array([f"Category {n}" for n in range(10)]).take(product % 10),
        "units": units,
        "price": price,
        "revenue": (price * units).round(2),
        "feature": rng.integers(0, 2, rows),
        "display": rng.integers(0, 2, rows),
    }


def order_lines(rows: int, rng: np.random.Generator) -> dict[str, Any]:
    """Three lines an order, timed to the second, over 5,000 products and 40 countries."""
    order = np.arange(rows) // 3
    product = rng.zipf(1.2, rows) % 5000
    return {
        "order id": 10_000_000 + order,
        "order date": np.datetime64("2023-01-02T00:00:00") + order * (60_000_000 // order[-1]),
        "sku": 100_000 + product,
        "description": pa.array([f"Invented product {n}" for n in range(5000)]).take(product),
        "quantity": rng.choice([1, 1, 1, 2, 3, 6, -1], rows),
        "unit price": (100 + product % 900) / 100,
        "customer id": rng.integers(0, 500_000, rows),
        "country": pa.array([f"Country {n}" for n in range(40)]).take(order % 40),
    }


LAYOUTS = {"weekly totals": weekly_totals, "order lines": order_lines}


def write(layout: str, rows: int, path: Path) -> None:
    table = pa.table(LAYOUTS[layout](rows, np.random.default_rng(0)))
    arrow_csv.write_csv(table, path, arrow_csv.WriteOptions(quoting_style="none"))


def measure(rows: int, path: Path) -> tuple[float, float]:
    """CPU seconds, and the peak resident megabytes."""
    start = time.process_time()
    reading = read_sales([Source.from_path(path)])
    seconds = time.process_time() - start
    if reading.account.rows != rows:
        raise SystemExit(f"Read {reading.account.rows:,} rows of {rows:,}.")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_fresh_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main(sizes: list[int]) -> int:
    print("| Layout | Rows | File (MB) | CPU seconds | Seconds per million rows | Peak (MB) |")
    print("|---|---|---|---|---|---|")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        for layout in LAYOUTS:
            rates = []
            for rows in sizes:
                in_fresh_process(write, layout, rows, path)
                seconds, peak = in_fresh_process(measure, rows, path)
                rates.append(1e6 * seconds / rows)
                met &= peak < MEMORY_TARGET_MB
                print(
                    f"| {layout} | {rows:,} | {path.stat().st_size / 1e6:.0f} | {seconds:.1f} "
                    f"| {rates[-1]:.1f} | {peak:,.0f} |",
                    flush=True,
                )
            met &= rates[-1] <= LINEAR_SLACK * rates[0]
    print("Targets met." if met else "A target was missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sorted(map(int, sys.argv[1:])) or list(SIZES)))
