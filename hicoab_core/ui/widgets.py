"""The parts that pages are built from. All of them take plain text."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from hicoab_core.evidence.verdict import Assessment
from hicoab_core.present import text, theme
from hicoab_core.present.formats import count
from hicoab_core.present.sentences.stat import Stat
from hicoab_core.present.sentences.verdict import MEANINGS, worst_first
from hicoab_core.sales.files.sources import Source
from hicoab_core.ui import library, state
from hicoab_core.ui.steps import STEPS
from hicoab_core.ui.team import settings

_ROW_PIXELS, _ROWS_IN_VIEW = 35, 12
_NUMBER_FORMATS = {"money": "%,.2f"}
MARKS = {
    "pass": ":green[:material/check_circle:]",
    "warn": ":orange[:material/warning:]",
    "fail": ":red[:material/cancel:]",
}
_BADGES = {
    "supported": ":green-badge[:material/check_circle: Supported]",
    "weak": ":orange-badge[:material/warning: Weak]",
    "unsupported": ":red-badge[:material/cancel: Unsupported]",
}


def answer(sentence: str, *stats: Stat, detail: str = "") -> None:
    """What a page opens with: its answer, and at most four figures."""
    st.header(text.markdown(sentence), anchor=False)
    if detail:
        st.markdown(text.markdown(detail))
    if stats:
        figures(*stats)


def figures(*stats: Stat) -> None:
    for column, stat in zip(st.columns(len(stats), border=True), stats, strict=True):
        column.metric(
            text.markdown(stat.label),
            text.markdown(stat.value),
            help=text.markdown(stat.help) or None,
        )
        if stat.note:
            column.caption(text.markdown(stat.note))


def section(title: str, detail: str = "") -> None:
    st.subheader(text.markdown(title), anchor=False)
    if detail:
        note(detail)


def note(sentence: str) -> None:
    st.caption(text.markdown(sentence))


def points(items: Iterable[tuple[str, str]]) -> None:
    """A bulleted list, in which each item is a statement in bold with its reason below."""
    escaped = (map(text.markdown, item) for item in items)
    st.markdown("\n".join(f"- **{lead}**  \n  :gray[{why}]" for lead, why in escaped))


def notice(sentence: str, kind: Literal["info", "warning", "error", "success"] = "info") -> None:
    icon = "check_circle" if kind == "success" else kind
    lines = "  \n".join(text.markdown(line) for line in sentence.splitlines())
    getattr(st, kind)(lines, icon=f":material/{icon}:")


def storage_note() -> None:
    place = f"this computer, in {library.studies_folder()}"
    if served := settings.served:
        limits = f"store {served.storage_mb:,} MB and upload {served.daily_upload_mb:,} MB a day"
        place = f"your team's server, where you may {limits}"
    note(
        f"Studies are saved on {place}. Each holds its "
        "results and the columns that it uses. Every other column, such as customers' names, "
        "emails and addresses, is never saved."
    )


def verdict(assessment: Assessment, key: str = "") -> None:
    """The verdict in one line, which opens to show every check, the doubts first."""
    doubts = sum(check.status != "pass" for check in assessment.checks)
    label = f"{_BADGES[assessment.verdict]} &nbsp;{MEANINGS[assessment.verdict]}"
    label += f" &nbsp;:gray[{count(doubts, 'doubt')}]" if doubts else ""
    line = st.container(border=True, key=f"{key}verdict-is-{assessment.verdict}")
    with line, st.expander(label, type="compact"):
        for check in worst_first(assessment):
            advice = f"  \n:gray[{text.markdown(check.advice)}]" if check.advice else ""
            question, finding = text.markdown(check.question), text.markdown(check.finding)
            st.markdown(f"{MARKS[check.status]} **{question}** {finding}{advice}")


def chart(figure: go.Figure, key: str | None = None) -> None:
    title, subtitle = theme.titles(figure)
    with st.container(gap=None):
        if title:
            st.markdown(f"#### {text.markdown(title)}", anchors=False)
        if subtitle:
            note(subtitle)
        st.plotly_chart(
            theme.untitled(figure), key=key, config=theme.PLOTLY_CONFIG, alt=title or None
        )


def table(
    frame: pd.DataFrame,
    name: str = "table",
    formats: Mapping[str, str] | None = None,
    download: bool = True,
    currency: str = "",
) -> None:
    """A table, which Streamlit lets the user sort and search.

    A format is "percent", "money" or a printf pattern. `currency` joins the heading of each
    formatted column that is not a percentage.
    """
    columns: dict[str, Any] = {
        column: st.column_config.NumberColumn(
            f"{column} ({currency})" if currency and form != "percent" else None,
            format=_NUMBER_FORMATS.get(form, form),
        )
        for column, form in (formats or {}).items()
    }
    height = table_height(len(frame))
    st.dataframe(frame, height=height, hide_index=True, column_config=columns, placeholder="–")
    if download:
        csv_download(frame, name)


def text_table(cells: pd.DataFrame) -> None:
    """A short table of words. Its cells wrap, where `table` would hide the last columns."""
    shown = cells.map(text.markdown).rename(columns=text.markdown)
    st.table(shown, border="horizontal", hide_index=True)


def table_height(rows: int) -> int:
    """The height in pixels that shows a table's heading and a whole number of rows."""
    return _ROW_PIXELS * (min(max(rows, 1), _ROWS_IN_VIEW) + 1) + 2


def csv_download(
    frame: pd.DataFrame | Callable[[], pd.DataFrame], name: str, label: str = "Download as CSV"
) -> None:
    """Draw a button that downloads a table as CSV.

    A table that is slow to make can be given as a function, which is called on a click.
    """
    download(
        label,
        lambda: text.csv_bytes(frame if isinstance(frame, pd.DataFrame) else frame()),
        marked(f"{text.file_stem(name)}.csv"),
        f"download-{name}",
    )


def marked(file_name: str) -> str:
    """The file name, prefixed for a simulated sample, since a table has no room for a caution."""
    study = state.study_or_none()
    return f"simulated-{file_name}" if study is not None and study.history.simulated else file_name


def download(
    label: str,
    content: str | bytes | Callable[[], str | bytes],
    file_name: str,
    key: str | None = None,
    **look: Any,
) -> None:
    look = {"type": "tertiary", "icon": ":material/download:"} | look
    made = state.while_allowed(content)
    st.download_button(text.markdown(label), made, file_name, key=key, on_click="ignore", **look)


def source(upload: UploadedFile) -> Source:
    return Source(upload.name, upload.getvalue())


def card(title: str, description: str, badge: str = "") -> None:
    """Draw a title and description that fill their column. `badge` is Markdown.

    Filling the column keeps the buttons under a row of cards level.
    """
    with st.container(height="stretch", gap="xsmall"):
        st.markdown(f"**{text.markdown(title)}** &nbsp;{badge}")
        st.markdown(text.markdown(description))


def grid(across: int, gap: Literal["small", "large"] = "small") -> Iterator[DeltaGenerator]:
    """Columns, row after row, for as long as they are asked for."""
    while True:
        yield from st.columns(across, gap=gap)


def charts(*drawn: go.Figure) -> None:
    """Draw charts side by side in pairs, where the window is wide enough."""
    for figure, place in zip(drawn, grid(min(2, len(drawn)), "large"), strict=False):
        with place:
            chart(figure)


def views(key: str, drawers: Mapping[str, Callable[..., None]], *arguments: object) -> None:
    """Draw a tab for each of `drawers`, and call only the open one, with `arguments`."""
    tabs = st.tabs(list(drawers), key=key, on_change="rerun")
    for tab, draw in zip(tabs, drawers.values(), strict=True):
        if tab.open:
            with tab:
                draw(*arguments)


def choice(label: str, names: Mapping[Any, str], held: object, **look: Any) -> Any:
    """A menu of the keys of `names`, each shown by its name, that starts at the one `held`."""
    options = list(names)
    return st.selectbox(label, options, options.index(held), names.__getitem__, **look)


def next_step(page: str, label: str, on_the_way: Callable[[], None] = lambda: None) -> None:
    """The one obvious button that leads on."""
    if st.button(
        text.markdown(label),
        key=f"next-{page}",
        type="primary",
        icon=":material/arrow_forward:",
        icon_position="right",
    ):
        on_the_way()
        st.switch_page(STEPS[page].script)


def link(page: str, label: str) -> None:
    st.page_link(STEPS[page].script, label=text.markdown(label), icon=STEPS[page].icon)
