"""Navigation, and the study that is open."""

from pathlib import Path

import streamlit as st

from hicoab_core.present import formats, text
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state, widgets
from hicoab_core.ui.background import Job
from hicoab_core.ui.steps import GROUPS, STEPS


def show(study: Study | None, started: list[Job]) -> None:
    st.logo(Path(__file__).parent / "icon.svg", size="large")
    with st.sidebar:
        with st.container(gap="xsmall"):
            for name, step in STEPS.items():
                if name in GROUPS:
                    st.caption(GROUPS[name])
                st.page_link(step.script, label=name, icon=step.icon, width="stretch")
        if study is not None:
            _study_card(study)
        jobs.watch_all(started)


def _study_card(study: Study) -> None:
    history, name = study.history, state.workspace().name
    with st.container(border=True, gap="xxsmall", key="study-card"):
        st.markdown(f"**{text.markdown(text.shorten(name, 48))}**")
        widgets.note(formats.extent(history))
        stem, tip = text.file_stem(name), "{}, to open from the Home page.".format
        whole, choices = tip("Data, choices and results"), tip("Your choices alone")
        widgets.download("Download study", study.to_bytes, f"{stem}.hicoab", help=whole)
        widgets.download("Download recipe", study.recipe.to_toml, f"{stem}.toml", help=choices)
