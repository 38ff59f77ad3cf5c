"""Widgets that each stand for one field of the recipe.

A widget is redrawn from the recipe and writes to it only when the user moves it. So opening the
page never turns an automatic choice into a fixed one, which would discard the fit.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.features.columns import readable
from hicoab_core.ui import state, widgets

_REFUSED = "features-refused"
_LIFTS = {
    "none": "None: straight lines",
    "squares": "Squares",
    "polynomial": "Polynomial, with cross terms",
    "fourier": "Fourier: smooth waves",
    "haar": "Haar: steps",
    "kernel": "Kernel: likeness to landmarks",
}
_ORDERS = {"polynomial": "Degree", "fourier": "Harmonics", "haar": "Levels"}
_SCALINGS = {
    "standard": "Standard: centred, equal spread",
    "largest": "Divided by the largest value",
    "none": "None: the file's own units",
}


ACTION_SCALINGS = {"auto": "Chosen by testing on held-out periods", **_SCALINGS}


@dataclass(frozen=True)
class Form:
    """Draws widgets for one group of the recipe's settings.

    `path` is the field names that lead from the recipe to the group, such as ("actions", "lift").
    `shown` is the group itself, with its automatic choices filled in.
    """

    path: tuple[str, ...]
    shown: Any

    def within(self, field: str) -> "Form":
        return Form((*self.path, field), getattr(self.shown, field))

    def bind(
        self, field: str, value: Any, read: Callable[[Any], Any] = lambda v: v, part: str = ""
    ) -> dict[str, Any]:
        """The `key` and `on_change` that tie a widget to `field`.

        The widget shows `value`. When the user changes it, the recipe takes what `read` makes of
        the entry. `part` tells apart several widgets for one field.
        """
        key = "-".join(("features", *self.path, field, part))
        if st.session_state.get(_REFUSED, ("", ""))[0] != key:
            st.session_state[key] = value

        def store() -> None:
            st.session_state.pop(_REFUSED, None)
            try:
                change({(*self.path, field): read(st.session_state[key])})
            except InputError as error:
                st.session_state[_REFUSED] = key, str(error)

        return {"key": key, "on_change": store}

    def flag(self, field: str, label: str, tip: str) -> None:
        value = bool(getattr(self.shown, field))
        st.checkbox(label, wrap=True, help=tip, **self.bind(field, value))

    def one_of(self, field: str, label: str, options: Mapping[str, str], tip: str) -> None:
        bound = self.bind(field, getattr(self.shown, field))
        st.selectbox(label, list(options), format_func=options.__getitem__, help=tip, **bound)

    def some_of(self, field: str, label: str, options: Sequence[str], tip: str) -> None:
        chosen = getattr(self.shown, field)
        value = list(options) if chosen is None else [name for name in chosen if name in options]
        if options:
            bound = self.bind(field, value, tuple)
            st.multiselect(
                label,
                options,
                format_func=readable,
                placeholder="None",
                wrap=True,
                help=tip,
                **bound,
            )

    def whole(self, field: str, label: str, span: tuple[int, int], tip: str) -> None:
        """A box for a whole number, between the two ends of `span`."""
        value = getattr(self.shown, field)
        most = max(span[1], value or 0)
        # An emptied box goes back to the default.
        default = getattr(type(self.shown)(), field)
        bound = self.bind(field, value, lambda number: default if number is None else number)
        st.number_input(label, span[0], most, None, placeholder="Automatic", help=tip, **bound)


def change(values: Mapping[tuple[str, ...], Any]) -> None:
    """Set the recipe's fields at these paths."""
    with state.workspace().lock:
        study = state.study()
        recipe = study.recipe
        for path, value in values.items():
            recipe = _with(recipe, path, value)
        st.session_state.pop(_REFUSED, None)
        state.put(study.with_recipe(recipe))


def show_refusal() -> None:
    """Say why the last entry was not taken. It stays in its box to be corrected."""
    if _REFUSED in st.session_state:
        key, reason = st.session_state[_REFUSED]
        if key in st.session_state:
            widgets.notice(reason, "error")
        else:
            del st.session_state[_REFUSED]


def _with(settings: Any, path: tuple[str, ...], value: Any) -> Any:
    """A copy of nested frozen dataclasses, with the field at `path` set to `value`."""
    inner = _with(getattr(settings, path[0]), path[1:], value) if path[1:] else value
    return replace(settings, **{path[0]: inner})


def curves(form: Form, scalings: dict[str, str] = _SCALINGS) -> None:
    """Draw the lift and the scaling, which actions and contexts share."""
    lift = form.within("lift")
    with st.expander("Curves and scaling"):
        lift.one_of(
            "kind",
            "Lift",
            _LIFTS,
            "Adds columns that let an effect bend. Yes-or-no columns are left as they are.",
        )
        if lift.shown.kind in _ORDERS:
            tip = "More gives finer curves, and needs more history."
            lift.whole("order", _ORDERS[lift.shown.kind], (1, 6), tip)
        if lift.shown.kind == "kernel":
            tip = "Well-spread examples from history. Each adds a column of likeness to it."
            lift.whole("landmarks", "Landmarks", (1, 500), tip)
        form.one_of(
            "scaling",
            "Scaling",
            scalings,
            "Without scaling, columns in large units crowd out the others.",
        )
