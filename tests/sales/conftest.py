"""An invented tea shop, and ways to read it back."""

import numpy as np
import pandas as pd
import pytest

from hicoab_core.sales.files.sources import Source
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.sales.reading import read_sales


@pytest.fixture(scope="session")
def make_sales():
    def made(dates=None, locations=("NA", "North", "Zürich"), products=("007", "Café", "Tea")):
        rng = np.random.default_rng(0)
        dates = pd.date_range("2024-01-01", periods=12, freq="7D") if dates is None else dates
        keys = pd.MultiIndex.from_product([dates, locations, products])
        sales = keys.to_frame(index=False, name=["date", "location", "product"])
        sales["price"] = rng.integers(150, 3000, len(sales)) / 100
        sales["units"] = rng.integers(5, 1500, len(sales))
        return sales

    return made


@pytest.fixture
def sales(make_sales):
    return make_sales()


@pytest.fixture(scope="session")
def as_source():
    def source(content, name="sales.csv"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        if isinstance(content, str):
            content = content.encode()
        return Source(name, content) if isinstance(content, bytes) else content

    return source


@pytest.fixture(scope="session")
def read(as_source):
    """Read frames, text, bytes or sources, with keywords as options."""

    def reading(*files, products=None, locations=None, costs=None, **options):
        names = ["sales.csv", *(f"sales-{n}.csv" for n in range(2, len(files) + 1))]
        return read_sales(
            list(map(as_source, files, names)),
            IntakeOptions(**options),
            as_source(products, "products.csv"),
            as_source(locations, "stores.csv"),
            as_source(costs, "costs.csv"),
        )

    return reading


@pytest.fixture(scope="session")
def assert_holds():
    """Check that a reading has exactly these sales, line by line, and balances."""

    def holds(reading, sales):
        history = reading.history
        lines = history.lines
        found = pd.DataFrame(
            {
                "date": history.dates(lines["period"]),
                "location": history.locations.index[lines["location"]],
                "product": history.products.index[lines["product"]],
            }
        ).join(lines[["price", "units", "revenue"]])
        expected = sales.assign(revenue=sales["price"] * sales["units"])[found.columns]
        keys = ["date", "location", "product"]
        pd.testing.assert_frame_equal(
            found.sort_values(keys, ignore_index=True),
            expected.sort_values(keys, ignore_index=True),
            check_dtype=False,
        )
        assert reading.account.revenue_used == pytest.approx(expected["revenue"].sum())

    return holds


@pytest.fixture(scope="session")
def set_aside():
    """Rows and revenue by reason."""
    return lambda reading: {
        row.reason: (row.rows, round(row.revenue, 2))
        for row in reading.account.reasons.itertuples()
    }


@pytest.fixture
def shop(sales):
    return sales.assign(
        promo=sales.index % 5 // 4,
        kind=sales["product"].map({"007": "Hot", "Café": "Hot", "Tea": "Iced"}),
        rain=sales.index // 3 % 7 / 10,
    )


@pytest.fixture
def till():
    """Twenty days of order lines, two to an order, at steady prices."""
    rng = np.random.default_rng(3)
    menu = pd.Series({"Flat white": 3.8, "Rye bun": 2.5, "Soup": 6.25, "Tart": 4.9})
    item = rng.choice(menu.index, 240)
    return pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=20).repeat(12),
            "order": np.arange(240) // 2,
            "item": item,
            "price": menu[item].to_numpy(),
            "qty": rng.integers(1, 5, 240),
        }
    )
