"""What a page shows of the team: who is signed in, and whom the study is shared with."""

import streamlit as st

from hicoab_core.ui import library, state, widgets
from hicoab_core.ui.library import EVERYONE, Right
from hicoab_core.ui.team import settings
from hicoab_core.ui.workspace import ViewersCopy, Workspace

_FOR_EVERYONE = {Right.NONE: "Cannot open it", Right.VIEW: "Can view", Right.EDIT: "Can edit"}
_NAMED = {
    Right.VIEW: ("Can view", "Viewers explore and present. What they change, only they see."),
    Right.EDIT: ("Can edit", "Editors change the study for everyone, and may download it."),
}


def account() -> None:
    if person := state.browser().person:
        with st.container(gap=None):
            widgets.note(person)
            st.button("Sign out", on_click=st.logout, type="tertiary", icon=":material/logout:")


def own_changes() -> None:
    """Remind a viewer who has changed something that the figures are no longer the team's."""
    copy = state.workspace()
    if isinstance(copy, ViewersCopy) and copy.differs:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="own"):
            widgets.notice("As a viewer, your own changes are not saved. Nobody else sees them.")
            st.button("Back to the shared study", on_click=copy.refresh, args=[True])


def rights(page: str) -> None:
    """Offer an owner to share the open study, and tell anyone else what they may do with it."""
    if (right := state.right()) < Right.OWN:
        st.badge(f"You can {right.name.lower()}", color="gray", help=_NAMED[right][1])
    elif settings.served and st.button("Share", type="tertiary", icon=":material/group_add:"):
        study = library.at(state.workspace().folder)
        _share(study, library.sharing(study), page)


@st.dialog("Share this study", width="medium")
def _share(study: Workspace, shared: dict[str, Right], page: str) -> None:
    """Ask who may view or edit a study, and give the link to this `page` of it.

    `shared` stays as it was on opening, since a widget whose default changes forgets its entry.
    """
    chosen: dict[str, Right] = {}
    with st.form("sharing", border=False):
        for right, (label, meaning) in _NAMED.items():
            held = [p for p in shared if shared[p] == right and p != EVERYONE]
            hint = "Type an email address, then press Enter"
            named = st.multiselect(label, held, held, accept_new_options=True, placeholder=hint)
            widgets.note(meaning)
            chosen |= {each.strip().lower(): right for each in named}
        others = shared.get(EVERYONE, Right.NONE)
        others = widgets.choice("Everyone else who can sign in", _FOR_EVERYONE, others)
        if st.form_submit_button("Save", type="primary"):
            if wrong := [each for each in chosen if not settings.address_in({"email": each})]:
                widgets.notice(f"“{wrong[0]}” is not an email address. Nothing was saved.", "error")
            else:
                library.share(study, chosen | {EVERYONE: others, state.browser().person: Right.OWN})
                widgets.notice("Saved. Now send them the link: HiCCAB sends no email.", "success")
    widgets.note("The link to this page. It opens only for the people above.")
    assert settings.served is not None
    st.code(f"{settings.served.url}/{page}?study={study.folder.name}", None, wrap_lines=True)
