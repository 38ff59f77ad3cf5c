import io

import pandas as pd
import pytest

from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.reading import read_sales
from hicoab_core.sales.template import TEMPLATE
from hicoab_core.ui.stored import uploads
from hicoab_core.ui.stored.uploads import UploadedFiles

SALES = pd.read_csv(io.BytesIO(TEMPLATE))
ORDERS = SALES.assign(**{"For": [f"Invented {letter}" for letter in "abcdefghijkl"]})


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return content.getvalue()


def used_part(content):
    files = UploadedFiles((Source("sales", content),))
    return uploads.used_part(files, read_sales(files.sales))


@pytest.mark.parametrize(
    "content",
    [
        ORDERS.to_csv(index=False).encode("utf-16"),
        ORDERS.to_csv(index=False, sep=";", decimal=",").encode(),
        ORDERS.to_csv(index=False).replace("coffee", "café").encode("cp1252"),
        ORDERS.to_parquet(),
        workbook(Sales=ORDERS, People=pd.DataFrame({"location": ["1 Invented Street"]})),
        b"Statement for Invented Person\n\n" + TEMPLATE,
    ],
    ids=["utf-16", "semicolons", "code page", "parquet", "another sheet", "title"],
)
def test_what_is_unused_goes_whatever_it_is_called(content):
    (kept,) = used_part(content).sales
    assert b"Invented" not in kept.content
    assert read_sales([kept]).account.revenue == pytest.approx(1925.13)


def test_rows_keep_their_numbers():
    content = b"Sales\n\n" + TEMPLATE.replace(b"\n", b"\n\n", 3)
    lines = used_part(content).sales[0].content.splitlines()
    assert [b"20" in line for line in lines] == [b"20" in line for line in content.splitlines()]


def test_a_copy_that_would_read_differently_is_not_kept():
    other = read_sales([Source("sales", SALES[:-1].to_csv(index=False).encode())])
    assert uploads.used_part(UploadedFiles((Source("sales", TEMPLATE),)), other) is None


def test_files_of_one_name_and_a_lone_table_survive_packing(tmp_path):
    sales = (Source("a/=1+1.csv", b"x"), Source("a/=1+1.csv", b"y"))
    files = UploadedFiles(sales, None, Source("stores.csv", b"z"))
    (tmp_path / "kept").write_bytes(uploads.pack(files, "digest"))
    assert uploads.unpack(tmp_path / "kept") == ("digest", files)


def test_a_cost_table_is_kept_without_its_unused_columns(tmp_path):
    costs = (
        b"date,item,cost,agreed with\n2025-01-01,Green tea,1,Invented\n2025-01-13,Green tea,2,X\n"
    )
    files = UploadedFiles((Source("sales", TEMPLATE),), costs=Source("costs", costs))
    part = uploads.used_part(files, read_sales(files.sales, costs=files.costs))
    (tmp_path / "kept").write_bytes(uploads.pack(part, "digest"))
    kept = uploads.unpack(tmp_path / "kept")[1].costs.content
    assert kept.splitlines() == [line.rpartition(b",")[0] for line in costs.splitlines()]
