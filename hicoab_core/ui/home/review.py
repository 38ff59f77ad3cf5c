"""The review on the Home page: a card for each leading finding, and the rest a click away."""

import streamlit as st

from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures.review import TOPICS, figure
from hicoab_core.review.findings import NOTHING_CLEAR, ShopFinding
from hicoab_core.study.study import Study
from hicoab_core.ui import widgets

_NO_TOOLBAR = theme.PLOTLY_CONFIG | {"displayModeBar": False}


def show(study: Study) -> None:
    review = study.review()
    heading = "What your sales show" if review.findings else NOTHING_CLEAR
    widgets.answer(heading, detail=formats.scope(study.history))
    rest = review.findings[len(review.leading) :]
    for place, finding in enumerate(review.leading):
        _card(study, finding, f"leading-{place}")
    topics = ", ".join(dict.fromkeys(TOPICS[each.kind].lower() for each in rest))
    folds = {
        "more": (f"{formats.count(len(rest), 'more finding')}: {topics}", rest),
        "unclear": ("Looked at, with no clear answer", review.inconclusive),
    }
    for key, (label, findings) in folds.items():
        if findings:
            fold = st.expander(label, not review.findings, key=f"review-{key}", on_change="rerun")
            for place, finding in enumerate(findings if fold.open else ()):
                with fold:
                    _card(study, finding, f"{key}-{place}")


def _card(study: Study, finding: ShopFinding, key: str) -> None:
    with st.container(border=True, gap="xxsmall", key=f"finding-{key}"):
        st.caption(TOPICS[finding.kind])
        st.markdown(f"#### {text.markdown(finding.sentence)}", anchors=False)
        if (chart := figure(finding, study.history.currency)) is None:
            return
        words, picture = st.columns([2, 3], gap="medium")
        with words:
            # A word joiner keeps a sign on the same line as its amount.
            detail = finding.detail.replace("−", "−\u2060").replace("+", "+\u2060")
            st.markdown(f":gray[{text.markdown(detail)}]")
            st.markdown(f":primary[**Next step**]  \n{text.markdown(finding.next_step)}")
            if finding.page:
                widgets.link(finding.page, f"Open {finding.page}")
        with picture.container(gap=None):
            title, bare = theme.titles(chart)[0], theme.untitled(chart)
            st.markdown(f":small[**{text.markdown(title)}**]")
            st.plotly_chart(bare, key=f"chart-{key}", config=_NO_TOOLBAR, alt=title)
