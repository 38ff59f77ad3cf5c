import json
import re
import tomllib
import zipfile

import pytest

from hicoab_core import Recipe, Study
from hicoab_core.demand import priors
from hicoab_core.study.storage import saved_file
from hicoab_core.study.storage.migrations import RENAMED
from tests.study.kept_formats import folder, numbers, saved_layout, words

FORMATS = range(1, saved_file.FORMAT + 1)
KEPT = {
    str(path.parent.relative_to(folder(number).parent)): path.parent
    for number in FORMATS
    for path in sorted(folder(number).rglob("study.hicoab"))
}
CURE = (
    "Users hold files in this format. Raise FORMAT in saved_file.py, add a migration from "
    "the old one, and run `python -m tests.study.kept_formats`. See docs/contributing.md."
)


def kept(number, name):
    return json.loads((folder(number) / f"{name}.json").read_text())


def leaves(table, path=()):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def test_a_saved_field_is_removed_or_retyped_only_with_a_new_format():
    renamed, layout = RENAMED, saved_layout()
    for (name, field), spelt in leaves(kept(saved_file.FORMAT, "fields")):
        now = layout[renamed.get(name, name)].get(renamed.get(f"{name}.{field}", field))
        then = re.sub(r"\w+", lambda word: renamed.get(word[0], word[0]), spelt)
        assert set(re.findall(r"\w+", then)) <= set(re.findall(r"\w+", now or "")), CURE


def test_every_older_format_has_a_migration():
    assert sorted(saved_file.MIGRATIONS) == list(FORMATS)[:-1], CURE


def test_the_kept_studies_hold_every_class_that_could_be_saved():
    held = set()
    for path in folder(saved_file.FORMAT).rglob("study.hicoab"):
        with zipfile.ZipFile(path) as archive:
            objects = json.loads(archive.read("study.json"))["objects"]
        held |= {node[1] for node in objects if node[0] == "record"}
    assert held == set(kept(saved_file.FORMAT, "fields"))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("place", KEPT.values(), ids=KEPT)
def test_a_study_in_any_released_format_gives_the_numbers_it_gave_then(place):
    study = Study.open(place / "study.hicoab")
    expected = json.loads((place / "expected.json").read_text())
    found = numbers(study, place / "actions.csv")
    assert words(study) == expected["words"]
    if plan := study.plan:
        assert getattr(plan.effects, plan.reward) == plan.gain.gain
        assert abs(plan.effects.units) > 0 or plan.changes.empty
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


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["daily", "weekly", "monthly"])
def test_new_harmonics_do_not_reach_an_old_study(name, monkeypatch):
    for length in priors.HARMONICS:
        monkeypatch.setitem(priors.HARMONICS, length, priors.Harmonics(count=2, smooth=1))
    place = folder(1) / name
    expected = json.loads((place / "expected.json").read_text())["numbers"]["lines predictions"]
    found = Study.open(place / "study.hicoab").predict(place / "actions.csv")["expected"]
    assert found.tolist() == pytest.approx(expected, rel=1e-5)
