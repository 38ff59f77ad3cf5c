"""The practical plan's decisions, to accept, reject, edit or lock."""

from collections.abc import Iterable
from typing import Literal

import streamlit as st

from hicoab_core.planning.decisions import Action, Decision, PlanChoice
from hicoab_core.planning.results import Plan
from hicoab_core.present import formats, text
from hicoab_core.present.sentences import decisions as words
from hicoab_core.present.sentences.plan import headline
from hicoab_core.present.tables.plan import decision_table, price_format
from hicoab_core.study.study import Study
from hicoab_core.ui import state, widgets
from hicoab_core.ui.plan import act, aims, changes, practical_rules

_MOST_SHOWN = 60
_EVIDENCE = {
    "Supported": " :blue-badge[Good evidence]",
    "Weak": " :orange-badge[Weak evidence]",
    "Unsupported": " :gray-badge[No evidence of a gain]",
}
_BADGES = {
    "open": "",
    "accepted": ":green-badge[:material/check: Accepted] ",
    "required": ":gray-badge[Required] ",
}


def show(study: Study, plan: Plan) -> None:
    practical_rules.margin_question(study)
    aims.show(study, plan)
    if plan.decisions:
        _list(study, plan)
    elif plan.notes:
        widgets.notice(text.without_flags(plan.notes[0]))
    _set_aside(study, plan)
    if plan.decisions:
        changes.notes(plan)
        _act(study, plan)
    changes.next_steps()


def _list(study: Study, plan: Plan) -> None:
    waiting = [decision.action for decision in plan.decisions if decision.status == "open"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container():
            widgets.section(*words.standing(plan))
        widgets.csv_download(lambda: decision_table(study, plan), "decisions", "Download the list")
        if st.button("Accept all", icon=":material/done_all:", disabled=not waiting):
            _review(study, [*plan.spec.choices, *map(PlanChoice, waiting)])
    with st.container(gap="xsmall"):
        for number, decision in enumerate(plan.decisions[:_MOST_SHOWN], start=1):
            _card(study, plan, number, decision)
    if len(plan.decisions) > _MOST_SHOWN:
        widgets.note(f"The best {_MOST_SHOWN} are shown. The download lists every one.")


def _card(study: Study, plan: Plan, number: int, decision: Decision) -> None:
    history, action = study.history, decision.action
    card = st.container(border=True, horizontal=True, vertical_alignment="center", wrap=False)
    with card.container(gap=None):
        sentence = text.markdown(f"{number}. {words.sentence(history, plan, decision)}")
        st.markdown(f"{_BADGES[decision.status]}**{sentence}**")
        if plan.verdict != "unsupported":
            gain, why = words.worth(study, plan, decision), words.reason(study, plan, decision)
            badge = _EVIDENCE.get(words.evidence(plan, decision), "")
            st.markdown(f"{text.markdown(gain)}{badge}  \n:gray[{text.markdown(why)}]")
        if decision.status == "accepted":
            _signature(study, PlanChoice(action))
    if decision.status == "required":
        return

    def pressed(label: str, meaning: str) -> bool:
        kind: Literal["secondary", "tertiary"] = "secondary" if label == "Accept" else "tertiary"
        return st.button(label, f"{label}-{hash(action)}", meaning, type=kind)

    others = _without(plan.spec.choices, action)
    with card.container(horizontal=True, vertical_alignment="center", width="content", wrap=False):
        if decision.status == "accepted":
            if pressed("Undo", "Take back your acceptance, and any edit."):
                _review(study, others)
        elif pressed("Accept", "Keep it in every later plan, and in the downloads."):
            _review(study, [*others, PlanChoice(action)])
        if pressed("Edit", "Change its price, product or locations."):
            _edit(study, plan, decision)
        if pressed("Reject", "Do not propose this again. The next best takes its place."):
            _review(study, [*others, PlanChoice(action, "rejected")])
        if pressed("Lock", "Keep these products as they are now: no new price, and no swap."):
            _review(study, [*others, PlanChoice(action, "locked")])


def _signature(study: Study, choice: PlanChoice) -> None:
    """Say who made a choice and when, which a team's server records in the recipe."""
    for made in study.recipe.plan.choices:
        if made.by and made.status == choice.status and made.action.overlaps(choice.action):
            widgets.note(f"{made.status.capitalize()} by {made.by}, {made.at}")


@st.dialog("Edit the decision", width="medium")
def _edit(study: Study, plan: Plan, decision: Decision) -> None:
    history, action = study.history, decision.action
    st.markdown(text.markdown(words.sentence(history, plan, decision)))
    places = dict(zip(history.locations.index, history.location_names, strict=True))
    products = dict(zip(history.products.index, history.product_names, strict=True))
    incoming, price, where = action.incoming, None, list(action.locations)
    with st.form("edit-decision", border=False):
        if incoming:
            at = history.locations.index.get_indexer(where)
            absent = list(history.products.index[~plan.current.offered[at].all(axis=0)])
            incoming = st.selectbox(
                "Product to add", absent, absent.index(incoming), products.__getitem__
            )
        if action.kind != "drop":
            price = st.number_input(
                "New price",
                min_value=0.0,
                value=None,
                format=price_format(study),
                placeholder="As proposed",
                help="One price for all of these locations.",
            )
        if len(places) > 1 and not history.buyer_regions:
            where = st.multiselect("Locations", list(places), where, places.__getitem__)
        if not st.form_submit_button("Accept with these edits", type="primary"):
            return
    edited = decision.edited(history, plan.current, tuple(where), incoming, price or None)
    choices = [*_without(plan.spec.choices, action), PlanChoice(edited)]
    if left_out := tuple(place for place in action.locations if place not in where):
        choices.append(PlanChoice(action.only_in(left_out), "rejected"))
    revised = study.reviewed(choices)
    assert revised.plan is not None
    accepted = (d.action for d in revised.plan.decisions if d.status == "accepted")
    if not any(action.overlaps(edited) for action in accepted):
        widgets.notice(
            "That changes nothing, or cannot be done in these locations: a rule, a promotion or "
            "the product's supply is in the way.",
            "error",
        )
        return
    state.change(revised)


def _set_aside(study: Study, plan: Plan) -> None:
    """List the choices that are not in the plan, each with a button that takes it back."""
    listed = [decision.action for decision in plan.decisions if decision.status == "accepted"]
    refused = [
        choice
        for choice in plan.spec.choices
        if choice.status != "accepted" or not any(map(choice.action.overlaps, listed))
    ]
    if not refused:
        return
    with st.expander(f"Rejected, locked or done: {len(refused)}", type="compact"):
        for at, choice in enumerate(refused):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(text.markdown(words.refusal(study.history, choice)))
                _signature(study, choice)
                label = "Forget" if choice.status == "accepted" else "Allow again"
                if st.button(label, f"allow-{at}", type="tertiary"):
                    _review(study, (other for other in plan.spec.choices if other != choice))


def _act(study: Study, plan: Plan) -> None:
    agreed = sum(decision.status != "open" for decision in plan.decisions)
    if not agreed:
        widgets.section("Put it into practice", "Accept a decision, and its files appear here.")
        return
    widgets.section(f"Put {formats.count(agreed, 'accepted decision')} into practice")
    act.downloads(study, plan, accepted=True)


def _without(choices: Iterable[PlanChoice], action: Action) -> list[PlanChoice]:
    """The choices less any acceptance that overlaps `action`."""
    return [c for c in choices if c.status != "accepted" or not c.action.overlaps(action)]


def _review(study: Study, choices: Iterable[PlanChoice]) -> None:
    """Plan again under these choices, and redraw the page."""
    with st.spinner("Updating the plan"):
        revised = study.reviewed(choices)
    assert revised.plan is not None
    state.put(revised)
    # The headline has usually scrolled out of sight.
    st.toast(text.markdown(headline(revised, revised.plan)))
    st.rerun()
