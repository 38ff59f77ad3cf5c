import os
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

from hicoab_core.cli import hicoab
from hicoab_core.errors import InputError
from hicoab_core.files import write_atomically


def refuse(*arguments, **options):
    """What Windows says of a file that Excel has open."""
    raise PermissionError(13, "Permission denied")


def test_a_locked_output_is_found_before_the_study_is_even_opened(tmp_path, monkeypatch):
    study, output = tmp_path / "shop.hicoab", tmp_path / "plan.csv"
    study.write_text("not a study")
    output.write_text("last week's plan")
    command = ["plan", str(study), "-o", str(output)]
    assert "not a HiCCAB study" in CliRunner().invoke(hicoab, command).output
    assert output.read_text() == "last week's plan"
    opening = Path.open
    monkeypatch.setattr(
        Path, "open", lambda path, *a, **k: (refuse if path == output else opening)(path, *a, **k)
    )
    result = CliRunner().invoke(hicoab, command)
    assert result.exit_code == 2
    assert "open in Excel" in result.output


def test_an_output_locked_during_the_work_is_named_and_left_whole(tmp_path, monkeypatch):
    output = tmp_path / "plan.csv"
    output.write_text("last week's plan")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match="open in Excel"):
        write_atomically(output, b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["last week's plan"]


def test_a_write_clears_old_drafts_of_ours_and_nothing_else(tmp_path):
    for name, age in {".hicoab-old.part": 7200, ".hicoab-new.part": 1, "film.part": 7200}.items():
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - age,) * 2)
    write_atomically(tmp_path / "plan.csv", b"")
    assert {f.name for f in tmp_path.iterdir()} == {".hicoab-new.part", "film.part", "plan.csv"}
