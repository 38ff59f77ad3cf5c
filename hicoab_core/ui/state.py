"""Whose page this is, and the study they are working on."""

import re
import secrets
from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st

from hicoab_core.sales.files.sources import Source
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui.workspace import Workspace, open_workspace

Value = TypeVar("Value")

# The key is a cookie, never part of the address, so that sharing a link shares no data.
TOKEN = "hicoab_desk"
_TOKEN_FORM = re.compile(r"[0-9a-f]{32}")
_COOKIE_SECONDS = 400 * 24 * 3600


def workspace() -> Workspace:
    if TOKEN not in st.session_state:
        sent = str(st.context.cookies.get(TOKEN, ""))
        st.session_state[TOKEN] = sent if _TOKEN_FORM.fullmatch(sent) else secrets.token_hex(16)
    return open_workspace(st.session_state[TOKEN])


def remember_browser() -> None:
    """Set the cookie. Streamlit can read cookies but only a script can write them."""
    workspace()
    cookie = f"{TOKEN}={st.session_state[TOKEN]}; Max-Age={_COOKIE_SECONDS}; Path=/"
    st.html(
        f"<script>document.cookie = '{cookie}; SameSite=Strict'</script>",
        unsafe_allow_javascript=True,
    )


def study_or_none() -> Study | None:
    return workspace().study()


def study() -> Study:
    """The current study, on a page that needs one."""
    current = study_or_none()
    if current is None:  # closed in another tab; the page's preamble will say so
        st.rerun()
    return current


def put(changed: Study) -> None:
    """Adopt an edit, keeping any result that arrived while the page was being drawn."""
    with workspace().lock:
        now = study_or_none()
        workspace().put(changed if now is None else changed.with_results_of(now))


def change_recipe(recipe: Recipe) -> None:
    """Adopt `recipe` and redraw the page, if it differs from the study's."""
    if recipe != study().recipe:
        put(study().with_recipe(recipe))
        st.rerun()


def files(slot: str) -> tuple[Source, ...]:
    return workspace().files(slot)


def widget_key(name: str) -> str:
    """A key that changes with the study, so that a widget never carries one's value to the next."""
    return f"{name}-{workspace().edition}"


def memo(name: str, depends_on: tuple[Any, ...], compute: Callable[[], Value]) -> Value:
    """Keep one value per name and user until something that it depends on changes."""
    memos = workspace().memos
    held = memos.get(name)
    if held is None or not _same(held[0], depends_on):
        held = memos[name] = (depends_on, compute())
    return held[1]


def _same(old: Any, new: Any) -> bool:
    if old is new:
        return True
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(_same, old, new))
    # Arrays and tables do not compare to one truth value, so for them only identity counts.
    return not hasattr(old, "shape") and not hasattr(new, "shape") and bool(old == new)
