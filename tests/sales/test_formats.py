import gzip
import io
import zipfile

import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.options import QuestionError
from hicoab_core.sales.template import TEMPLATE


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return Source("book.xlsx", buffer.getvalue())


def archive(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in members.items():
            zipped.writestr(name, content)
    return Source("export.zip", buffer.getvalue())


def csv(frame, **keywords):
    return frame.to_csv(index=False, **keywords)


FORMS = {
    "gzip": lambda s: gzip.compress(csv(s).encode()),
    "zip": lambda s: archive({"a.csv": csv(s[:45]), "b/c.csv": csv(s[45:]), "__MACOSX/._a": "\0"}),
    "xlsx": lambda s: workbook(Notes=pd.DataFrame({"About": ["Exported today"]}), Sales=s),
    "a sheet a month": lambda s: workbook(First=s[:45], Second=s[45:]),
    "parquet": lambda s: s.astype({"product": "category"}).to_parquet(),
    "zoned parquet": lambda s: s.assign(date=s["date"].dt.tz_localize("Asia/Tokyo")).to_parquet(),
    "utf-16 without a mark": lambda s: csv(s, sep="\t").encode("utf-16-le"),
    "old mac": lambda s: csv(s, lineterminator="\r").encode("mac-roman"),
    "a stray windows byte": lambda s: csv(s).encode().replace("é".encode(), b"\xe9", 1),
    "aligned text": lambda s: s.to_string(index=False),
    "sep line": lambda s: "sep=;\n" + csv(s, sep=";"),
    "pasted together": lambda s: csv(s[:45]) + "\n" + csv(s[45:]),
    "index column": lambda s: s.to_csv(),
    "protected zeros": lambda s: csv(s.replace({"007": '="007"'})),
    "pivot table": lambda s: csv(
        s.assign(date=s["date"].mask(s.index % 9 > 0), location=s["location"].mask(s.index % 3 > 0))
    ),
    "export details": lambda s: "Report,Sales\nDate,2024-04-01\nStore,All\n\n" + csv(s),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_file_gives_the_same_sales(form, sales, read, assert_holds):
    reading = read(FORMS[form](sales))
    assert_holds(reading, sales)
    assert reading.account.rows == len(sales)
    assert reading.history.levers.shape[1] == reading.history.contexts.shape[1] == 0


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["牛肉面", "红烧排骨面", "酸辣粉"]),
        ("big5", ["牛肉麵", "紅燒排骨麵", "酸辣湯"]),
        ("cp949", ["김치찌개", "된장국", "비빔밥", "불고기덮밥"]),
        ("cp932", ["醤油ラーメン", "味噌うどん", "天ぷらそば"]),
        ("cp1251", ["Зелёный чай", "Молоко", "Хлеб ржаной"]),
        ("cp1252", ["Crème brûlée", "Größe S", "£1 deal – new"]),
    ],
)
def test_code_pages_are_detected_and_named(encoding, names, make_sales, read):
    reading = read(csv(make_sales(products=names)).replace("Zürich", "Zug").encode(encoding))
    assert set(reading.history.product_names) == set(names)
    assert "--encoding" in reading.warnings[0]


def test_a_given_encoding_is_obeyed(make_sales, read):
    content = csv(make_sales(products=["Żurek", "Łosoś"])).encode("cp1250")
    assert set(read(content, encoding="cp1250").history.product_names) == {"Żurek", "Łosoś"}


def test_sheets_that_overlap_are_a_question(sales, read, assert_holds):
    final = sales.assign(units=sales["units"] + 1)
    book = workbook(Draft=sales, Final=final)
    with pytest.raises(QuestionError, match="--sheet Draft or --sheet Final"):
        read(book)
    assert_holds(read(book, sheet="final"), final)
    with pytest.raises(InputError, match=r'no sheet "Fnal".*Draft, Final'):
        read(book, sheet="Fnal")


def test_a_workbook_can_be_its_own_product_table(sales, read):
    kinds = pd.DataFrame({"product": ["007", "Café", "Tea"], "kind": ["hot", "hot", "cold"]})
    book = workbook(Sales=sales, Products=kinds)
    assert read(book, products=book).history.products["kind"].tolist() == ["hot", "hot", "cold"]


def test_three_decimals_in_a_typed_cell_are_not_thousands(sales, read, assert_holds):
    fuel = sales.assign(price=1.459)
    assert_holds(read(workbook(Sales=fuel)), fuel)
    assert_holds(read(fuel.to_parquet()), fuel)


def test_a_total_row_and_a_footnote_are_not_sales(sales, read, assert_holds):
    reading = read(csv(sales) + f"Total,,,,{sales['units'].sum()}\n\nPrinted on 1 April 2024\n")
    assert_holds(reading, sales)
    assert reading.account.rows == len(sales)
    assert "row 110" in reading.warnings[0]


def test_the_template_needs_no_settings(read):
    reading = read(TEMPLATE)
    history = reading.history
    assert reading.warnings == ()
    assert (list(history.levers), list(history.products)) == (["promotion"], ["category"])
    assert history.lines["cost"].unique().tolist() == [1.4, 2.75]
    assert len(history.lines) == 12


HEADER = "date,product,price,units\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER, "no rows under its header"),
        (b"%PDF-1.7\n1 0 obj", "not a table"),
        (gzip.compress(HEADER.encode() * 99, mtime=0)[:-20], "cut short"),
        (b"PAR1 nothing", "cannot be opened as a Parquet file"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be opened as a workbook"),
        ("2024-01-01,Tea,2,3\n2024-01-02,Tea,2,3\n", "no header row"),
        (HEADER + "2024-01-01,Tea,2,3\n2024-01-02,Tea,2,50,3\n", 'row 3: "3" lies beyond'),
        (
            HEADER + "2024-01-01,Tea,2,3\n" + '2024-01-02,"Tea,2,3\n' + "2024-01-03,Tea,2,3\n" * 3,
            "row 3, column 2",
        ),
        ("date,product,units\n2024-01-01,Tea,3\n", "needs two of price, units and revenue"),
        ("product,price,units\nTea,2,3\n", "no date column"),
    ],
)
def test_what_cannot_be_read_says_why(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_history_is_named_after_its_files(sales, read, as_source):
    assert read(as_source(sales, "weekly_sales.CSV.gz")).history.name == "Weekly sales"
    parts = as_source(sales[:45], "items-2024-01.csv"), as_source(sales[45:], "items-2024-02.csv")
    assert read(*parts).history.name == "Items"


def test_a_row_of_data_with_familiar_words_is_not_taken_for_the_header(make_sales, read):
    sales = make_sales(locations=("Shop 1", "Shop 2", "Shop 3"))
    stores = "ref,called,tier\n1,Shop 1,Upscale\n2,Shop 2,Value\n3,Shop 3,Value\n"
    assert read(sales, locations=stores).history.locations["tier"].notna().all()
    foreign = sales.assign(product="Item " + sales["product"]).set_axis(list("vwxyz"), axis=1)
    roles = dict(zip("vwxyz", sales.columns, strict=True))
    assert read(foreign.assign(u="Value"), roles=roles).account.rows_used == len(sales)
