import subprocess
import sys

import pytest
import tomli_w
from click.testing import CliRunner

from hicoab_core.cli import hicoab
from hicoab_core.ui import server
from hicoab_core.ui.team import settings
from tests.ui.team.signing import SETTINGS


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Run the command up to where Streamlit would start, which prints its flags instead."""
    for name in ("served", "file"):
        monkeypatch.setattr(settings, name, getattr(settings, name))
    monkeypatch.setattr(server, "serve", print)
    (tmp_path / "home").mkdir()

    def ran(table):
        (tmp_path / "server.toml").write_text(tomli_w.dumps(table))
        return CliRunner().invoke(hicoab, ["serve", "--config", str(tmp_path / "server.toml")])

    return ran


def test_empty_settings_are_refused_with_everything_that_is_missing(serve):
    result = serve({})
    assert result.exit_code == 2
    for name in ("sign-in", "url", "folder", "issuer", "client_id", "client_secret", "domains"):
        assert name in result.stderr


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"client_secret": ""}, "Add client_secret."),
        ({"url": "http://hicoab.example.com"}, "url must be like https://"),
        ({"url": "https://example.com/hicoab"}, "with nothing after it"),
        ({"issuer": "http://login.example.com"}, "issuer must be like https://"),
        ({"domain": ["example.com"]}, "Did you mean domains?"),
        ({"domains": "example.com"}, "domains must be a list"),
        ({"session_hours": 0}, "session_hours must be above 0"),
        ({"folder": "nowhere"}, "Make the folder"),
    ],
)
def test_a_mistake_in_the_settings_is_named(serve, changes, told):
    result = serve(SETTINGS | changes)
    assert (result.exit_code, result.stdout) == (2, "") and told in result.stderr


def test_good_settings_start_the_server_unless_the_extra_is_missing(serve, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: True)
    assert "--server.maxUploadSize=7" in serve(SETTINGS | {"file_mb": 7}).stdout
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    result = serve(SETTINGS)
    assert result.exit_code == 2 and ".[serve]" in result.stderr


@pytest.mark.slow
def test_the_dashboard_on_ones_own_computer_needs_no_authlib():
    without = "import sys; sys.modules.update(authlib=None, httpx=None, joserfc=None)"
    start = "from hicoab_core.ui import server, shell; assert 'secrets' not in server.parts()"
    subprocess.run([sys.executable, "-c", f"{without}; {start}"], check=True)
