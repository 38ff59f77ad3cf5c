"""The settings of `hicoab serve`, and whom they admit."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hicoab_core.errors import InputError
from hicoab_core.study.storage.recipe_tables import from_table

MB = 2**20
_REQUIRED = ("url", "folder", "issuer", "client_id", "client_secret")
# Tokens and cookies must not cross a network unencrypted.
_SECURE_HOST = r"(https://[a-z0-9.-]+|http://(127\.0\.0\.1|localhost))(:(?!443$)\d+)?"

served: "ServerSettings | None" = None
"""The settings that the server started with. On one's own computer there are none."""
file = Path()
"""Where they came from. Whom they admit is read there again at every request."""


@dataclass(frozen=True)
class ServerSettings:
    """The keys of the settings file, which docs/guide/serve.md explains."""

    url: str = ""
    folder: str = ""
    port: int = 8501
    scheduler: str = ""

    issuer: str = ""
    client_id: str = ""
    client_secret: str = ""
    scope: str = "openid email profile"
    verified_claim: str = "email_verified"
    groups_claim: str = "groups"
    session_hours: float = 12.0

    addresses: tuple[str, ...] = ()
    domains: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    refused: tuple[str, ...] = ()

    running_jobs: int = 2
    jobs_each: int = 4
    file_mb: int = 200
    daily_upload_mb: int = 1000
    storage_mb: int = 2000

    def __post_init__(self) -> None:
        missing = [name for name in _REQUIRED if not getattr(self, name)]
        if not (self.addresses or self.domains or self.groups):
            missing.append("whom to admit (addresses, domains or groups)")
        if missing:
            raise InputError(f"HiCCAB does not serve without sign-in. Add {', '.join(missing)}.")
        if not re.fullmatch(_SECURE_HOST, self.url):
            raise InputError("url must be like https://hicoab.example.com, with nothing after it.")
        if not re.fullmatch(_SECURE_HOST + "(/.*)?", self.issuer):
            raise InputError("issuer must be like https://login.example.com.")
        for name, value in vars(self).items():
            if isinstance(value, int | float) and not value > 0:
                raise InputError(f"{name} must be above 0.")

    def refusal(self, claims: Mapping[str, Any]) -> str:
        """Why the person with an identity token's `claims` is not admitted. Empty if they are."""
        address, groups = address_in(claims), claims.get(self.groups_claim)
        if not address or claims.get(self.verified_claim) not in (True, "true"):
            return "Your company's sign-in did not confirm your email address."
        listed = (
            address in map(str.lower, self.addresses)
            or address.partition("@")[2] in map(str.lower, self.domains)
            or any(g in self.groups for g in (groups if isinstance(groups, list) else [groups]))
        )
        if not listed or address in map(str.lower, self.refused):
            return f"You are signed in as {address}, which is not admitted here."
        return ""


def address_in(claims: Mapping[str, Any]) -> str:
    """The email address that stands for a person, in lower case. Empty if there is none."""
    address = str(claims.get("email"))
    # In lower case some other letters become ASCII ones, which would make two people one.
    return (
        address.lower() if address.isascii() and re.fullmatch(r"[^@\s,]+@[^@\s]+", address) else ""
    )


def read(path: Path) -> ServerSettings:
    try:
        return from_table(ServerSettings, tomllib.loads(path.read_text("utf-8-sig")))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot use {path}: {error}") from error
