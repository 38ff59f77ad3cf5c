"""Print the tables of docs/methods/figures.md.

    python -m benchmarks.speed [PART ...] [--data FOLDER]

Both sides of every ratio run on one thread, and are timed in CPU seconds.
"""

import argparse
import os
import time
from functools import partial
from pathlib import Path

# Before NumPy loads, and inherited by the fresh processes that measure memory.
for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "HICOAB_WORKERS":
    os.environ[name] = "1"

from benchmarks.speed import cold, default_method, rate, replay, scaling, validation, whole_range  # noqa: E402
from benchmarks.tables import markdown  # noqa: E402


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed")
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), metavar="FOLDER")
    options = parser.parse_args()
    parts = {
        "cold": cold.paper_size,
        "small": cold.small_dense,
        "cvxpy": cold.against_cvxpy,
        "loo": validation.leaving_out,
        "replay": replay.replaying,
        "rate": rate.inner_loop,
        "paper-scaling": scaling.paper_method,
        "frat": partial(default_method.against_boosting, options.data / "frat"),
        "add": partial(default_method.adding_a_period, options.data / "frat"),
        "range": whole_range.whole_range,
        "default-scaling": scaling.default_method,
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)!r}. Choose from {', '.join(parts)}.")
    for part in options.parts or parts:
        start = time.perf_counter()
        table = parts[part]()
        print(f"{part} ({time.perf_counter() - start:.0f} s)\n\n{markdown(table)}\n", flush=True)


if __name__ == "__main__":
    main()
