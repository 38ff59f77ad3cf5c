import json
import tomllib
import zipfile

import pytest

from hicoab_core import Recipe, Study
from hicoab_core.study.storage import saved_file
from tests.study.kept_formats import folder, numbers, saved_layout, words

FORMATS = range(1, saved_file.FORMAT + 1)
KEPT = {
    str(path.parent.relative_to(folder(number).parent)): path.parent
    for number in FORMATS
    for path in sorted(folder(number).rglob("study.hicoab"))
}
CURE = (
    "Users hold files in this format. Raise FORMAT in study/saved_file.py, add a migration from "
    "the old one, and run `python -m tests.study.kept_formats`. See docs/study-format.md."
)


def kept(number, name):
    return json.loads((folder(number) / f"{name}.json").read_text())


def leaves(table, path=()):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def test_saved_classes_change_only_with_a_new_format():
    assert saved_layout() == kept(saved_file.FORMAT, "fields"), CURE


def test_every_older_format_has_a_migration():
    assert sorted(saved_file.MIGRATIONS) == list(FORMATS)[:-1], CURE


def test_the_kept_study_holds_every_class_that_can_be_saved():
    with zipfile.ZipFile(folder(saved_file.FORMAT) / "study.hicoab") as archive:
        objects = json.loads(archive.read("study.json"))["objects"]
    assert {node[1] for node in objects if node[0] == "record"} == set(saved_layout())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("place", KEPT.values(), ids=KEPT)
def test_a_study_in_any_released_format_gives_the_numbers_it_gave_then(place):
    study = Study.open(place / "study.hicoab")
    expected = json.loads((place / "expected.json").read_text())
    found = numbers(study, place / "actions.csv")
    assert words(study) == expected["words"]
    for name, values in expected["numbers"].items():
        # Utilities are in single precision, which processors round differently.
        assert found[name] == pytest.approx(values, rel=1e-5, abs=1e-12), name


@pytest.mark.parametrize("place", KEPT.values(), ids=KEPT)
def test_a_recipe_in_any_released_format_keeps_every_choice(place):
    text = (place / "recipe.toml").read_text("utf-8")
    recipe = Recipe.from_toml(text)
    then, now = (dict(leaves(tomllib.loads(toml))) for toml in (text, recipe.to_toml()))
    del then["format",]
    assert {key: now.get(key) for key in then} == then
    assert recipe == Study.open(place / "study.hicoab").recipe
