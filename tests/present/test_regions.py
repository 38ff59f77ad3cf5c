import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.errors import InputError
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.present import theme
from hicoab_core.present.boundaries import match_locations, read_outlines
from hicoab_core.present.figures.regions import regions
from hicoab_core.sales.account import Reading
from hicoab_core.study.study import Study

NAMES = ("North", "Middle", "South")
MULTIPLES = np.array([1.8, np.nan, 0.7])


@pytest.fixture(scope="module")
def history():
    shop = open_shop(ShopSpec("logit", seed=0, stores=3, products=4, slots=2, periods=12))
    places = pd.DataFrame({"State": ["OH", "OH", "TX"]}, index=["1", "2", "3"])
    return replace(shop.history, locations=places, location_names=NAMES, coordinates=None)


def squares(key, values, size=1):
    def square(at, value):
        ring = [[at, 0], [at + size, 0], [at + size, size], [at, size], [at, 0]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"properties": {"country": "US", key: value}, "geometry": geometry}

    return json.dumps({"features": [square(*pair) for pair in enumerate(values)]}).encode()


@pytest.mark.parametrize(
    ("key", "values", "members"),
    [
        ("name", ["south ", "Elsewhere", "NORTH"], [[2], [], [0]]),
        ("store", [2, 1, 3], [[1], [0], [2]]),
        ("postal", ["TX", "OH"], [[2], [0, 1]]),
    ],
)
def test_outlines_match_by_name_id_or_attribute(history, key, values, members):
    assert match_locations(read_outlines(squares(key, values)), history) == members


@pytest.mark.parametrize(
    "content", [b"", b"\xff", b"3", b'{"features": [1]}', b"{}", squares("a", "b", size=5e5)]
)
def test_what_is_not_a_usable_map_is_refused(content):
    with pytest.raises(InputError, match="That map"):
        read_outlines(content)


def test_without_outlines_or_coordinates_there_is_no_map(history):
    assert regions(Study(Reading.of(history)), MULTIPLES, "Title") is None


def test_locations_with_coordinates_are_points_and_those_without_are_left_off(history):
    coordinates = pd.DataFrame({"latitude": [55, np.nan, 51], "longitude": [-3, np.nan, 0]})
    study = Study(Reading.of(replace(history, coordinates=coordinates)))
    points = regions(study, MULTIPLES, "Title").data[-1]
    assert (list(points.x), list(points.y), points.text) == ([-3, 0], [55, 51], ("North", "South"))


def test_the_strongest_outline_takes_the_full_accent(history):
    study = Study(Reading.of(history), geojson=squares("name", ["South", "North"]))
    shaded = {
        trace.fillcolor: np.nanmin(trace.x) for trace in regions(study, MULTIPLES, "Title").data
    }
    assert shaded[theme.translucent(theme.ACCENT, 1.0)] == 1
