"""The lift and the scaling, which actions and contexts share."""

import streamlit as st

from hicoab_core.ui.features.form import Form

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


def show(form: Form, scalings: dict[str, str] = _SCALINGS) -> None:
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
