"""Oversized input is refused in a process that could not hold it."""

import gzip
import io
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from hicoab_core.errors import InputError
from hicoab_core.sales import limits

CAPPED_READER = """
import resource, sys
from hicoab_core.errors import InputError
from hicoab_core.sales.reading import read_sales
from hicoab_core.sales.files.sources import Source

with open("/proc/self/statm") as status:
    room = int(status.read().split()[0]) * resource.getpagesize() + (600 << 20)
resource.setrlimit(resource.RLIMIT_AS, (room, room))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        read_sales([Source.from_path(path)])
    except InputError as error:
        print(error)
"""


def far_cell_workbook():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)
    return buffer.getvalue()


def crowded_archive():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for number in range(limits.PACKED_FILES.most + 1):
            archive.writestr(f"{number}.csv", "")
    return buffer.getvalue()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_oversized_files_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    files = {
        "MB unpacked": gzip.compress(bytes(1 << 24)) * 65,
        "rows": gzip.compress(b"a,b\n" * 1_000_000) * 21,
        "columns": b"a," * 300_000 + b"\n1\n",
        "cells": b"a," * 4000 + b"\n1" * 60_000,
        "cells in a sheet": far_cell_workbook(),
        "MB for a table in HTML or XML": gzip.compress(b"<table>" + b" " * (1 << 20)) * 101,
        "files in an archive": crowded_archive(),
        "MB": b"",
    }
    paths = [tmp_path / f"{number}.csv" for number in range(len(files))]
    for path, content in zip(paths, files.values(), strict=True):
        path.write_bytes(content)
    with paths[-1].open("wb") as sparse:
        sparse.truncate(2 << 30)
    command = [sys.executable, "-c", CAPPED_READER, *paths]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for unit, message in zip(files, said, strict=True):
        assert "is over the limit of" in message
        assert f" {unit}." in message


def test_a_lever_with_too_many_values_is_refused(make_sales, read):
    sales = make_sales(pd.date_range("2024-01-01", periods=300))
    with pytest.raises(InputError, match='"code" is over the limit of 50 kinds'):
        read(sales.assign(code=[f"c{n}" for n in sales.index]), roles={"code": "lever"})


def test_a_context_with_too_many_values_is_refused(make_sales, read):
    sales = make_sales(pd.date_range("2024-01-01", periods=300))
    with pytest.raises(InputError, match='"code" is over the limit of 2,000 different values'):
        read(sales.assign(code=[f"c{n}" for n in sales.index]), roles={"code": "context"})


def test_too_many_locations_are_refused(make_sales, read):
    sales = make_sales(["2024-01-01"], locations=range(5001), products=["Tea"])
    with pytest.raises(InputError, match="5,000 locations"):
        read(sales)
