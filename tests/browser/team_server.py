"""The guide's recipe for a team, run on loopback: Caddy, a real provider and `hicoab serve`."""

import os
import re
import shutil
import socket
import ssl
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROVIDER = Path(__file__).with_name("provider")

# Caddy must not open its admin port, fetch certificates or touch the system's trusted ones.
CADDY_OPTIONS = """{
	admin off
	auto_https off
	skip_install_trust
	ocsp_stapling off
	default_bind 127.0.0.1
	default_sni localhost
	servers {
		protocols h1 h2
	}
}
"""
# The command, with a stand-in for the network beyond loopback that reports any attempt on it.
HICOAB = """
import sys
from hicoab_core.cli import main

def keep_inside(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        host = arguments[1][0] if event == "socket.connect" else arguments[0]
        if host not in ("127.0.0.1", b"127.0.0.1", "localhost"):
            print("OUTSIDE CALL", host, flush=True)
            raise OSError("There is no network in this test.")

sys.addaudithook(keep_inside)
main()
"""


def from_the_guide(language):
    guide = (ROOT / "docs/guide/serve.md").read_text("utf-8")
    return re.search(rf"```{language}\n(.*?)```", guide, re.S)[1]


def require(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in sockets]


class TeamServer:
    """Starts and stops all three programs. The provider is another site, as a company's is."""

    def __init__(self, folder):
        require(shutil.which("caddy") and shutil.which("openssl"), "Install caddy and openssl")
        require((PROVIDER / "node_modules").is_dir(), f"Run npm install in {PROVIDER}")
        self.folder, self.home, self.settings = folder, folder / "home", folder / "hicoab.toml"
        self.port, self._provider_port, *public = free_ports(4)
        self.url, self.issuer = f"https://localhost:{public[0]}", f"https://127.0.0.1:{public[1]}"
        self.home.mkdir()
        self.settings.write_text(f"port = {self.port}\n" + self._here(from_the_guide("toml")))

    def _here(self, text):
        """The guide's text with this test's addresses and paths."""
        places = {
            "https://login.example.com": self.issuer,
            "https://hicoab.example.com": self.url,
            "hicoab.example.com {": f"{self.url} {{\n\ttls cert.pem key.pem",
            "127.0.0.1:8501": f"127.0.0.1:{self.port}",
            "/var/lib/hicoab": str(self.home),
        }
        for theirs, ours in places.items():
            text = text.replace(theirs, ours)
        return text

    @contextmanager
    def running(self):
        certify = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj"
        names = "/CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1"
        subprocess.run(f"{certify} {names}".split(), cwd=self.folder, check=True)
        for_provider = f"\ttls cert.pem key.pem\n\treverse_proxy 127.0.0.1:{self._provider_port}"
        (self.folder / "Caddyfile").write_text(
            f"{CADDY_OPTIONS}{self._here(from_the_guide('caddyfile'))}"
            f"{self.issuer} {{\n{for_provider}\n}}\n"
        )
        provider = PROVIDER / "provider.mjs", self._provider_port, self.issuer, self.url
        arguments = re.search(r"ExecStart=\S+ (.*)", from_the_guide("ini"))[1]
        arguments = arguments.replace("/etc/hicoab.toml", self.settings.name).split()
        with (
            self._process("node", *provider, "from your provider"),
            self._process("caddy", "run", "--config", "Caddyfile"),
            self._process(sys.executable, "-u", "-c", HICOAB, *arguments),
        ):
            self._await(f"{self.issuer}/.well-known/openid-configuration")
            self._await(f"{self.url}/_stcore/health")
            yield self

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @contextmanager
    def _process(self, *command):
        own = dict.fromkeys(("XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(self.folder))
        own |= {"SSL_CERT_FILE": "cert.pem", "no_proxy": "*", "PYTHONPATH": str(ROOT)}
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=self.folder,
                env=os.environ | own,
                stdout=log,
                stderr=log,
            )
        try:
            yield
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(30)
            process.kill()

    def _await(self, url):
        trusting = ssl.create_default_context(cafile=self.folder / "cert.pem")
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trusting)
        )
        deadline = time.monotonic() + 120
        while True:
            with suppress(OSError), opener.open(url):
                return
            assert time.monotonic() < deadline, self.log
            time.sleep(0.3)
