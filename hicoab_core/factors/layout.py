"""Θ̂ laid out as products by locations, months or kinds of day, under either method."""

from functools import cached_property

import numpy as np

from hicoab_core.arrays import Floats, rows_of_each
from hicoab_core.demand.model import LineModel
from hicoab_core.demand.shares.design import per_product
from hicoab_core.demand.terms import PRICE, theta_terms
from hicoab_core.factors.conditions import ConditionKind
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.headings import spoken_heading
from hicoab_core.factors.panels import SharePanel, centred
from hicoab_core.features.columns import ColumnKind
from hicoab_core.paper.model import PaperModel
from hicoab_core.sales.history import Offers, SalesHistory

# The kinds of Θ's columns that belong to each kind of condition.
_COLUMN_KINDS: dict[ConditionKind, tuple[ColumnKind, ...]] = {
    "location": ("location", "location attribute"),
    "season": ("month", "season"),
    "weekday": ("weekday",),
    "event": ("holiday", "event"),
    "kind": ("other",),
    "amount": ("other",),
}
# Enough cells to learn the average context of one month or one kind of day.
_CELLS_PER_LEVEL = 40
# The response to price is told for a cut of 10%.
LOG_PRICE_CUT = float(np.log(0.9))


class ThetaLayout:
    """Turns a Θ into tables of shape (products, levels), in log multiples of a product's sales.

    A panel's levels are its locations, its months of the year or its kinds of day. Each method
    takes the model's own Θ, or another of the same shape such as a bootstrap refit.
    """

    def __init__(
        self, model: LineModel | PaperModel, history: SalesHistory, offers: Offers
    ) -> None:
        self._model, self._history, self._offers = model, history, offers
        self._contexts: dict[SharePanel, Floats] = {}
        self._actions: dict[str | None, Floats] = {}

    def tastes(self, panel: SharePanel, theta: Floats | None = None) -> Floats:
        """Return each product's appeal at each level of `panel`."""
        table = self._table(self._effects(theta, None), panel)
        if isinstance(self._model, PaperModel):
            # That every product earns more in proportion, as in a larger store, is no taste.
            usual = table @ panel.level_shares
            weighted = usual * panel.product_shares
            table = table - np.outer(usual, weighted @ table / (weighted @ usual + 1e-12))
        return table

    def responses(self, panel: SharePanel, move: str, theta: Floats | None = None) -> Floats:
        """Return what one `move` adds: a lever at its fullest, or `PRICE.name` for a 10% cut."""
        return self._table(self._effects(theta, move), panel)

    def product_loadings(self, factor: Factor, theta: Floats | None = None) -> Floats:
        """Return this model's product loadings along the level loadings of `factor`."""
        panel = factor.panel
        table = centred(self.tastes(panel, theta), panel.product_shares, panel.level_shares)
        return table @ (panel.level_shares * factor.loadings.levels)

    def _table(self, effects: Floats, panel: SharePanel) -> Floats:
        if panel not in self._contexts:
            self._contexts[panel] = self._level_contexts(panel)
        table = effects @ self._contexts[panel].T
        if isinstance(self._model, LineModel):
            return table
        # The paper's Θ is in money, so it is measured against an average line's revenue there.
        revenue, lines = (panel.by_level(each.sum(axis=1)) for each in (panel.sold, panel.lines))
        return table * lines / np.where(revenue > 0, revenue, np.inf)

    def _level_contexts(self, panel: SharePanel) -> Floats:
        """Return the mean context at each level, with Θ's other columns at their overall mean."""
        model, encoder = self._model, self._model.context_encoder
        period, location = np.nonzero(panel.row_of >= 0)
        by_level = rows_of_each(panel.levels[panel.row_of[period, location]], panel.level_count)
        count = 1 if panel.axis == "place" else _CELLS_PER_LEVEL
        rng = np.random.default_rng(0)
        cells = np.concatenate([rng.choice(at if len(at) else [0], count) for at in by_level])
        encoded = encoder.encode(self._history, period[cells], location[cells])
        kinds = _COLUMN_KINDS["location" if panel.axis == "place" else panel.conditions[0].kind]
        columns = encoder.columns
        if isinstance(model, LineModel):
            encoded, columns = model.shares.frame.theta_contexts(encoded), model.context_columns
        kept = [
            column.kind in kinds
            and (column.kind != "other" or spoken_heading(column.group) == panel.conditions[0].name)
            for column in columns
        ]
        means = encoded.reshape(len(by_level), count, -1).mean(axis=1)
        return np.where(kept, means, panel.level_shares @ means)

    def _effects(self, theta: Floats | None, move: str | None) -> Floats:
        """Return aᵀΘ, shape (products, contexts), for offering each product or for a move on it."""
        model = self._model
        theta = model.theta if theta is None else theta
        if isinstance(model, PaperModel):
            if move not in self._actions:
                without = 0.0 if move is None else self._added_actions(model, None)
                self._actions[move] = self._added_actions(model, move) - without
            return self._actions[move] @ theta
        lines, names = model.shares.frame.lines, self._term_names
        by_term = theta.reshape(-1, len(names), theta.shape[1])
        if move is not None and move not in names:
            return np.zeros((len(self._traits), theta.shape[1]))
        effects = per_product(self._traits, by_term[:, names.index(move) if move else 0])
        return effects * (LOG_PRICE_CUT / lines.guards.step if move == PRICE.name else 1.0)

    @cached_property
    def _term_names(self) -> list[str]:
        """The default method's terms, in the order of each product's rows of Θ."""
        assert isinstance(self._model, LineModel)
        lines = self._model.shares.frame.lines
        levers = self._history.levers.columns[list(lines.lever_positions)]
        return [term.name for term in theta_terms(lines.term_names, tuple(levers))]

    @cached_property
    def _traits(self) -> Floats:
        assert isinstance(self._model, LineModel)
        lines, offers = self._model.shares.frame.lines, self._offers
        usual = lines.usual_prices(self._history, offers.product, offers.price)
        return lines.product_traits(self._history, usual)

    def _added_actions(self, model: PaperModel, move: str | None) -> Floats:
        """Return how the action of an average shelf changes when each product joins it."""
        encoder, history, offers = model.action_encoder, self._history, self._offers
        product = np.arange(len(history.products))
        price = offers.median_prices.reindex(product).fillna(1.0).to_numpy()
        fullest = offers.levers.max(axis=0, initial=0) * (history.levers.columns == move)
        parts = encoder.parts(
            encoder.description.catalogue(history),
            product,
            price * np.exp(LOG_PRICE_CUT if move == PRICE.name else 0.0),
            np.tile(fullest, (len(product), 1)),
        )
        blocks = np.full((len(product), encoder.block_count), 1 / encoder.block_count)
        if encoder.spec.encoding == "products":
            blocks = np.eye(*blocks.shape)
        totals = (blocks[:, :, None] * parts[:, None]).reshape(len(product), -1)
        presence = np.bincount(offers.product, minlength=len(product)) / len(offers.cells()[0])
        shelf = (presence @ totals)[None]
        return encoder.finish(shelf + totals) - encoder.finish(shelf)
