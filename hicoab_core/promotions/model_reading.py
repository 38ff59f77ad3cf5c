"""Everything that promotions ask of the fitted demand model."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand.model import LineModel
from hicoab_core.demand.shares.likelihood import attraction
from hicoab_core.demand.shares.model import EncodedOffers, nests
from hicoab_core.demand.totals.cells import CellBuilder
from hicoab_core.promotions.mechanics import categories
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers


def expected_units(model: LineModel, history: SalesHistory, offers: Offers) -> Floats:
    """Return each line's expected units. `offers` must hold whole shelves."""
    encoded = EncodedOffers(model.shares.frame, history, offers)
    cells, pull = CellBuilder(model.shares.frame, encoded).cells_and_pull(model.shares)
    scale = model.totals.revenue(history, cells) / sum_by(encoded.cell, pull * offers.price)
    return pull * scale[encoded.cell]


def own_attraction(model: LineModel, history: SalesHistory, offers: Offers) -> Floats:
    """Return each line's appeal before its rivals are counted. Any lines will do."""
    lasting, passing, _ = model.shares.utilities(EncodedOffers(model.shares.frame, history, offers))
    return attraction((lasting + passing).astype(float))


def rival_groups(model: LineModel, history: SalesHistory) -> list[Ints]:
    """Return each product's nest, its category, and the whole shop."""
    nest = nests(history, model.shares.nesting.attribute)
    return [nest, pd.factorize(categories(history))[0], np.zeros_like(nest)]


def recent_drift(model: LineModel) -> Floats:
    """Return the multiple that the model gives each product once its history has ended."""
    return np.exp(model.shares.drift)
