"""Open questions about the files, each answered with one click."""

import streamlit as st

from hicoab_core.present import text
from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.sources import digest
from hicoab_core.sales.questions import Question
from hicoab_core.ui import state, widgets
from hicoab_core.ui.data.attempt import Upload, read

_ABREAST = 3


def show(reading: Reading, upload: Upload | None) -> None:
    if reading.questions:
        st.space("xxsmall")
    for question in reading.questions:
        with st.container(border=True, gap="xsmall"):
            colour = "orange" if question.matters else "blue"
            st.markdown(f":{colour}[:material/help:] **{text.markdown(question.text)}**")
            # The copy that outlives a restart lacks the unused columns, which an answer may need.
            by_column = any(choice.flag.startswith("--column") for choice in question.choices)
            files = upload if upload and (not by_column or _is_whole(upload, reading)) else None
            _show_choices(question, files)
            if files is None:
                widgets.note("To answer, upload the files again at the foot of this page.")
            elif question.matters:
                widgets.note("Until you choose, the verdict carries this doubt.")


def _is_whole(upload: Upload, reading: Reading) -> bool:
    """Whether these are the files as uploaded, and not the stored copy with fewer columns."""
    files = [*upload.sales, upload.products, upload.locations]
    return state.memo(
        "whole upload", (reading,), lambda: digest(files, upload.costs) == reading.digest
    )


def _show_choices(question: Question, upload: Upload | None) -> None:
    places = widgets.grid(_ABREAST)
    for position, choice in enumerate(question.choices):
        with next(places).container(gap="xxsmall"):
            pressed = st.button(
                text.markdown(choice.label),
                key=state.widget_key(f"answer {question.topic} {position}"),
                type="secondary" if position else "primary",
                disabled=upload is None,
                width="stretch",
                wrap=True,
            )
            if detail := " ".join(filter(None, ["" if position else "Assumed.", choice.totals])):
                widgets.note(detail)
        if pressed and upload is not None:
            read(upload, choice.options)
