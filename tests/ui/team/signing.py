import json
import time

from streamlit.web.server.starlette.starlette_app_utils import create_signed_value

from hicoab_core.ui import access

URL = "https://hicoab.example.com"
SETTINGS = {
    "url": URL,
    "folder": "home",
    "issuer": "https://login.example.com",
    "client_id": "hicoab",
    "client_secret": "secret",
    "addresses": ["Guest@example.org"],
    "domains": ["example.com"],
    "groups": ["buyers"],
}


def cookie(email, key=None, **claims):
    """The cookie that Streamlit sets when the provider has just vouched for `email`."""
    claims = {"email": email, "email_verified": True, "iat": time.time(), "origin": URL} | claims
    signed = create_signed_value(key or access.key(), "_streamlit_user", json.dumps(claims))
    return f"_streamlit_user={signed.decode()}"
