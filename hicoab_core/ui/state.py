"""Whose page this is, and the study they are working on."""

import re
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NoReturn, TypeVar

import streamlit as st
from streamlit import config

from hicoab_core.errors import InputError
from hicoab_core.study.study import Study
from hicoab_core.ui import access, library
from hicoab_core.ui.team import settings
from hicoab_core.ui.workspace import Workspace, same_choices

Value = TypeVar("Value")

TOKEN = access.BROWSER_COOKIE
SEES_ALL = "sees_all"

_TOKEN_FORM = re.compile(r"[0-9a-f]{32}")
_TAB, _FOLDER, _DRAWN, _OVERTAKEN = "tab", "folder", "drawn_version", "overtaken"
_STUDY = "study"


def browser() -> Workspace:
    """This browser's own workspace, found by who is signed in or by the token in its cookie."""
    if TOKEN not in st.session_state:
        sent = str(st.context.cookies.get(TOKEN, ""))
        st.session_state[TOKEN] = sent if _TOKEN_FORM.fullmatch(sent) else secrets.token_hex(16)
    person = settings.address_in(st.user) if settings.served else ""
    if settings.served and not person:  # Streamlit did not trust the cookie that the gate did.
        st.stop()
    return _visited(library.browser_of(st.session_state[TOKEN], person))


def sees_all() -> bool:
    """Whether this is the account that runs HiCCAB. AppTest is: it runs inside the process."""
    if SEES_ALL not in st.session_state:
        in_process = config.get_option("global.appTest")
        st.session_state[SEES_ALL] = in_process or access.has_key(st.context.cookies)
    return st.session_state[SEES_ALL] and not settings.served


def workspace() -> Workspace:
    """The workspace that this tab has open. It stays the same whatever other tabs open."""
    if _FOLDER not in st.session_state:
        asked = st.query_params.get(_STUDY, "")
        named = library.find(asked, browser(), sees_all())
        if settings.served and library.STUDY_ID.fullmatch(asked):
            named = library.at(library.studies_folder() / asked)  # `seat` checks the right to it.
        st.session_state[_FOLDER] = (named or library.last_opened(browser(), sees_all())).folder
    return library.seat(_visited(library.at(st.session_state[_FOLDER])), browser())


def right() -> library.Right:
    """What this person may do with the study that they have open."""
    return library.right(library.at(workspace().folder), browser(), sees_all())


def while_allowed(content: str | bytes | Callable[[], str | bytes]) -> Callable[[], str | bytes]:
    """Put off a download until its click, and refuse it if the person has lost a right by then."""
    folder, own, held = workspace().folder, browser(), right()

    def made() -> str | bytes:
        if own.person and library.right(library.at(folder), own) < held:
            raise InputError("This study is no longer shared with you as it was.")
        return content() if callable(content) else content

    return made


def open_study(opened: Workspace) -> None:
    """Switch this tab to another study, and try again any file of it that could not be read."""
    opened.clash = ""
    for name in list(opened.stored.unreadable):
        opened.stored.forget(name)
    library.remember(browser(), opened)
    st.session_state[_FOLDER] = opened.folder


def catch_up(begun: Workspace | None) -> None:
    """Settle which study the page shows, and drop any click that was meant for another.

    `begun` is a new study that this tab has been waiting for.
    """
    before = workspace()
    before.refresh()
    if begun is not None:
        open_study(begun)
    elif settings.served and before.folder != st.session_state[_FOLDER]:
        # Showing another study here would pass it off as the one that a colleague's link named.
        st.warning("That study has been deleted, or is not shared with you.")
    elif not before.has_study():
        st.session_state[_FOLDER] = library.last_opened(browser(), sees_all()).folder
    drawn, now = st.session_state.get(_DRAWN), _version()
    st.session_state[_DRAWN] = now
    if workspace() is not before:
        st.rerun()
    if drawn is not None and drawn[0] == now[0] and drawn != now:
        st.session_state[_OVERTAKEN] = True
        st.rerun()
    if st.session_state.pop(_OVERTAKEN, False):
        where = "by someone else, or in another tab" if settings.served else "in another tab"
        st.toast(
            f"This study was changed {where}, and the page now shows that. "
            "If you had just changed something, do it again.",
            duration="long",
        )


def remember_browser(page: str) -> None:
    """Set the cookie, and name the study in the address so that a refresh comes back to it.

    Only a script can do either: `st.query_params` would add a step for the Back button each time.
    `page` is in the script so that it runs again on each page.
    """
    own, here = browser().folder, st.session_state[_FOLDER]
    cookie = f"{TOKEN}={st.session_state[TOKEN]}; Max-Age={access.COOKIE_SECONDS}; Path=/"
    naming = f"delete('{_STUDY}')" if here == own else f"set('{_STUDY}', '{here.name}')"
    st.html(
        f"<script>/* {page} */ document.cookie = '{cookie}; SameSite=Strict';"
        f"{{ const url = new URL(location); url.searchParams.{naming};"
        "history.replaceState(history.state, '', url); }</script>",
        unsafe_allow_javascript=True,
    )


def _visited(visited: Workspace) -> Workspace:
    """Mark the workspace as in use, so that it stays in memory, and return it."""
    visited.last_visit = time.monotonic()
    return visited


def _tab() -> str:
    return st.session_state.setdefault(_TAB, secrets.token_hex(8))


def _drawn() -> tuple[str, int]:
    """The study's version when this tab's page was last drawn."""
    return st.session_state.get(_DRAWN) or _version()


def _version() -> tuple[str, int]:
    """The study's edition, and how many edits other tabs have made to it.

    When either changes, the widgets on this tab's page no longer show the study.
    """
    here = workspace()
    with here.lock:
        return here.edition, here.edits.total() - here.edits[_tab()] - here.edits[here.person]


def study_or_none() -> Study | None:
    return workspace().study()


def study() -> Study:
    """The current study, on a page that needs one."""
    current = study_or_none()
    if current is None:  # deleted in another tab; the page's preamble will say so
        st.rerun()
    return current


def put(changed: Study) -> None:
    """Adopt an edit, keeping any result that arrived while the page was being drawn.

    An edit made on a page that is out of date is dropped.
    """
    here = workspace()
    with here.lock:
        if _drawn() != _version():
            st.session_state[_OVERTAKEN] = True
            return
        if (now := here.study()) is not None:
            here.edits[_tab()] += not same_choices(changed, now)
            changed = _signed(changed, now, here.person).with_results_of(now)
        here.put(changed)
        here.clash = ""
        st.session_state[_DRAWN] = _version()


def _signed(changed: Study, before: Study, person: str) -> Study:
    """Record `person` and the time on each new choice about a decision. Older ones keep theirs."""
    if not person:
        return changed
    earlier = {choice: choice for choice in before.recipe.plan.choices}
    plan, now = changed.recipe.plan, f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    choices = tuple(earlier.get(each, replace(each, by=person, at=now)) for each in plan.choices)
    return changed.with_recipe(replace(changed.recipe, plan=replace(plan, choices=choices)))


def change(changed: Study) -> NoReturn:
    """Adopt an edit and redraw the page."""
    put(changed)
    st.rerun()


def change_recipe(**choices: Any) -> None:
    """Set these fields of the recipe and redraw the page, unless they are already so."""
    recipe = replace(study().recipe, **choices)
    if recipe != study().recipe:
        change(study().with_recipe(recipe))


def change_settings(group: str, **settings: Any) -> None:
    """As `change_recipe`, for the fields of one of its groups, such as "plan"."""
    change_recipe(**{group: replace(getattr(study().recipe, group), **settings)})


def widget_key(name: str) -> str:
    """A key that changes with the study, so that a widget never carries one's value to the next."""
    edition, edits_elsewhere = _drawn()
    return f"{name}-{edition}-{edits_elsewhere}"


def memo(
    name: str, depends_on: tuple[Any, ...], compute: Callable[[], Value], common: bool = False
) -> Value:
    """Keep one value per name and study until something that it depends on changes.

    A `common` value serves everyone who sees the very same study, so it must hold nothing private.
    """
    own, shared = workspace(), library.at(workspace().folder)
    memos = (shared if common and own.study() is shared.study() else own).memos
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
