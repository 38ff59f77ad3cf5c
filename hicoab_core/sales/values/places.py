"""States and countries, however they are typed."""

import re
from functools import cache

import holidays
import pandas as pd
from holidays.registry import COUNTRIES

# The countries in one group have no subdivision code in common.
_FEDERATIONS = (("US", "CA"), ("AU",), ("IN",), ("BR",), ("MX",), ("DE",))
_NICKNAMES = {
    "GB": "uk greatbritain britain",
    "US": "america unitedstatesofamerica",
    "AE": "uae",
    "DE": "deutschland",
    "NL": "holland thenetherlands",
    "IE": "eire",
}


def place_codes(names: pd.Series, countries: bool) -> pd.Series:
    """One code for each place, whether "CA" or "California". Unknown names stay as they are."""
    bare = names.map(_bare)
    tables = [_countries()] if countries else map(_subdivisions, _FEDERATIONS)
    return max((bare.map(table) for table in tables), key=pd.Series.count).fillna(names)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@cache
def _countries() -> dict[str, str]:
    return {
        _bare(name): entry[1]
        for title, entry in COUNTRIES.items()
        for name in (title, *entry, *_NICKNAMES.get(entry[1], "").split())
    }


@cache
def _subdivisions(countries: tuple[str, ...]) -> dict[str, str]:
    """The code of each state of these countries, under its bare name and under its code."""
    aliases = [holidays.country_holidays(code).subdivisions_aliases for code in countries]
    return {_bare(x): code for held in aliases for name, code in held.items() for x in (name, code)}
