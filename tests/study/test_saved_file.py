import io
import json
import os
import zipfile
from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicoab_core import InputError, Study
from hicoab_core.study.storage import saved_file
from hicoab_core.study.storage.migrations import RENAMED
from tests.study import awkward_shop


def bits(value):
    """Everything that a value holds, in a form that compares exactly."""
    if is_dataclass(value):
        return type(value), [bits(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, dict):
        return {key: bits(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return type(value), [bits(item) for item in value]
    if isinstance(value, pd.DataFrame):
        return bits(value.index), bits(value.columns), [bits(cells) for _, cells in value.items()]
    if isinstance(value, pd.Series | pd.Index):
        return str(value.dtype), value.name, repr(value.tolist())
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return repr(value.item() if isinstance(value, np.generic) else value)


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(name, edit):
    """A saved study with one of its JSON members changed in place by `edit`."""
    with zipfile.ZipFile(io.BytesIO(awkward_shop.read().to_bytes())) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    content = json.loads(members[name])
    edit(content)
    return zipped(members | {name: json.dumps(content)})


def test_a_reopened_study_is_the_same_to_the_last_bit(tmp_path):
    study = awkward_shop.whole()
    study.save(tmp_path / "shop.hicoab")
    copy = Study.open(tmp_path / "shop.hicoab")
    assert bits(copy) == bits(study)
    assert (copy.recipe, copy.scenarios) == (study.recipe, study.scenarios)
    assert copy.planned().replayed().fitted(method="paper") is copy
    for ours, theirs in (
        (copy.loadings.varimax.actions, study.loadings.varimax.actions),
        (copy.predict(awkward_shop.actions()), study.predict(awkward_shop.actions())),
    ):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_harmless(place, flip):
    content = awkward_shop.read().to_bytes()
    damaged = bytearray(content)
    damaged[int(place * len(content))] ^= flip
    try:
        assert bits(Study.open(bytes(damaged))) == bits(awkward_shop.read())
    except InputError as error:
        assert str(error).startswith("This file ")


def test_a_file_cut_short_is_called_damaged():
    with pytest.raises(InputError, match="damaged or incomplete"):
        Study.open(awkward_shop.read().to_bytes()[:-200])


@pytest.mark.parametrize("content", [b"", b"date,units\n", zipped({"xl/workbook.xml": ""})])
def test_another_kind_of_file_is_called_so(content):
    with pytest.raises(InputError, match="is not a HiCCAB study"):
        Study.open(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.hicoab cannot be read"):
        Study.open(tmp_path / "gone.hicoab")


def test_a_newer_file_asks_for_an_upgrade():
    newer = edited("format.json", lambda header: header.update(format=saved_file.FORMAT + 1))
    with pytest.raises(InputError, match=r"newer HiCCAB.*Upgrade"):
        Study.open(newer)


def test_an_older_file_goes_through_each_migration(monkeypatch):
    def add_a_map(description, arrays):
        description["objects"][-1][2]["geojson"] = ["bytes", ["array", len(arrays)]]
        arrays.append(np.frombuffer(b"added", np.uint8))

    content, older = awkward_shop.read().to_bytes(), saved_file.FORMAT
    monkeypatch.setattr(saved_file, "FORMAT", older + 1)
    monkeypatch.setitem(saved_file.MIGRATIONS, older, add_a_map)
    assert Study.open(content).geojson == b"added"


def test_a_renamed_class_or_field_needs_only_its_line_in_the_table(monkeypatch):
    def as_named_before(description):
        study = description["objects"][-1]
        study[1], study[2]["choices"] = "Project", study[2].pop("recipe")

    monkeypatch.setitem(RENAMED, "Project", "Study")
    monkeypatch.setitem(RENAMED, "Project.choices", "recipe")
    assert Study.open(edited("study.json", as_named_before)).recipe == awkward_shop.read().recipe


def test_a_field_added_since_takes_its_default_and_one_added_later_asks_for_an_upgrade():
    older = edited("study.json", lambda description: description["objects"][-1][2].pop("geojson"))
    assert Study.open(older).geojson == b""
    with pytest.raises(InputError, match=r"newer HiCCAB.*Upgrade"):
        Study.open(edited("study.json", lambda d: d["objects"][-1][2].update(weather=1)))


@pytest.mark.parametrize(
    "edit",
    [
        lambda description: description["objects"].append(["record", "pathlib.Path", {}]),
        lambda description: description["objects"].insert(0, ["tuple", ["object", 0]]),
        lambda description: description["arrays"][0].__setitem__(0, "O"),
        lambda description: description["arrays"][0].__setitem__(1, [10**12]),
    ],
    ids=["unlisted class", "cycle", "array of objects", "array beyond the file"],
)
def test_only_what_the_format_allows_is_built(edit):
    with pytest.raises(InputError, match="damaged"):
        Study.open(edited("study.json", edit))


def test_a_file_that_would_unpack_too_large_is_refused_unread():
    with pytest.raises(InputError, match="too large to open"):
        Study.open(edited("study.json", lambda description: description.update(bytes=2**40)))


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ARRAY_BYTES", "MAX_DESCRIPTION_BYTES"])
def test_what_could_not_be_opened_is_not_saved_either(limit, monkeypatch, tmp_path):
    study, path = awkward_shop.read(), tmp_path / "shop.hicoab"
    study.save(path)
    monkeypatch.setattr(saved_file, limit, 1000)
    with pytest.raises(InputError, match="too large to open"):
        Study.open(path)
    with pytest.raises(InputError, match="too large to save"):
        study.save(path)


def test_a_failed_save_leaves_the_old_file_and_no_litter(monkeypatch, tmp_path):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "shop.hicoab"
    path.write_bytes(b"earlier work")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        awkward_shop.read().save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"earlier work"


def test_saving_through_a_link_keeps_the_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "shop.hicoab", tmp_path / "latest.hicoab"
    target.touch(0o600)
    link.symlink_to(target)
    awkward_shop.read().save(link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert Study.open(target).recipe == awkward_shop.read().recipe
