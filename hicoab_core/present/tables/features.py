"""What a recipe's features come to on a history, before anything is fitted."""

from dataclasses import dataclass

from hicoab_core.arrays import Floats
from hicoab_core.demand.lines import LineEncoder, LineSpec, line_columns
from hicoab_core.demand.priors import KINDS_OUTSIDE_THETA
from hicoab_core.evidence.fit import FitInputs
from hicoab_core.features.column_warnings import leak_warnings, redundancy_warnings
from hicoab_core.features.columns import Column
from hicoab_core.features.contexts import CONSTANT, ContextEncoder
from hicoab_core.paper.encoding.design import Design, PeriodRewards
from hicoab_core.sales.history import Offers, SalesHistory


@dataclass(frozen=True, eq=False)
class Preview:
    """The columns that a fit would use, and any warnings about them.

    `leaks` would spoil a fit, while `redundancies` only make its factors harder to read.
    """

    actions: tuple[Column, ...]
    contexts: tuple[Column, ...]
    observations: int
    shared_shelf: bool
    leaks: list[str]
    redundancies: list[str]


def preview_features(history: SalesHistory, offers: Offers, inputs: FitInputs) -> Preview:
    preview = _lines_preview if isinstance(inputs.actions, LineSpec) else _paper_preview
    return preview(history, offers, inputs)


def _paper_preview(history: SalesHistory, offers: Offers, inputs: FitInputs) -> Preview:
    cells = PeriodRewards.of(offers, inputs.reward)
    design = Design.learn(history, cells, (inputs.actions, inputs.contexts), cells.periods)
    encoder, contexts = design.action_encoder, design.context_encoder
    columns = encoder.columns(history)
    return Preview(
        columns,
        contexts.columns,
        len(cells.period),
        cells.shared,
        leak_warnings(history, offers, encoder.spec.levers or (), contexts.spec),
        redundancy_warnings("action", columns, design.actions)
        + _context_warnings(contexts, design.contexts),
    )


def _lines_preview(history: SalesHistory, offers: Offers, inputs: FitInputs) -> Preview:
    """The preview for product lines, whose action is each product trait times each price term."""
    period, location, _ = offers.cells()
    contexts = ContextEncoder.learn(history, inputs.contexts, period)
    encoded = contexts.encode(history, period, location)
    kept = (CONSTANT, *(c for c in contexts.columns if c.kind not in KINDS_OUTSIDE_THETA))
    columns = line_columns(history, inputs.actions)
    lines = LineEncoder.learn(history, inputs.actions, offers)
    usual = lines.usual_prices(history, offers.product, offers.price)
    traits = lines.product_traits(history, usual)
    terms = lines.terms(offers.product, offers.price / usual[offers.product], offers.levers)
    width = terms.shape[1]
    levers = [history.levers.columns[at] for at in lines.lever_positions]
    leaks = leak_warnings(history, offers, levers, contexts.spec)
    redundancies = [
        *redundancy_warnings("price and promotion", columns[:width], terms),
        *redundancy_warnings("attribute", columns[::width][: traits.shape[1]], traits),
        *_context_warnings(contexts, encoded),
    ]
    return Preview(columns, kept, len(offers), False, leaks, redundancies)


def _context_warnings(encoder: ContextEncoder, values: Floats) -> list[str]:
    warnings = redundancy_warnings("context", encoder.columns, values)
    if encoder.spec.lift.kind != "none" and not encoder.expansion.measured.any():
        warnings.append("The context's lift adds nothing, as none of its columns is a measurement.")
    return warnings
