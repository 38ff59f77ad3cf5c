import pytest
import tomli_w

from hicoab_core.ui.team import settings
from tests.ui.team.signing import SETTINGS


@pytest.fixture
def configure(tmp_path, monkeypatch):
    """Write the settings file with these changes. With `restart`, all of them take effect."""

    def written(restart=False, **changes):
        (tmp_path / "server.toml").write_text(tomli_w.dumps(SETTINGS | changes))
        if restart:
            monkeypatch.setattr(settings, "file", tmp_path / "server.toml")
            monkeypatch.setattr(settings, "served", settings.read(settings.file))

    return written


@pytest.fixture(autouse=True)
def serving(configure):
    configure(restart=True)
