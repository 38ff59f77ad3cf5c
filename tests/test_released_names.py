"""A program written against a release still finds its flags, names and arguments."""

import json

import pytest

from tests.released_names import RELEASES, flags, signatures


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda place: place.name)
def released(request):
    return json.loads((request.param / "names.json").read_text())


def test_every_released_flag_and_choice_is_still_taken(released):
    assert set(released["flags"]) - flags() == set()


def test_every_released_name_takes_its_arguments_in_the_same_order(released):
    now = signatures()
    for name, arguments in released["python"].items():
        assert now[name][: len(arguments)] == arguments, name
