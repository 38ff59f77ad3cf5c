"""The choices that define an action vector in the paper's method."""

from dataclasses import dataclass, field, replace
from typing import Literal

from hicoab_core.features.choices import require_choice, require_known, require_whole
from hicoab_core.features.expansions import ExpansionSpec, Scaling
from hicoab_core.features.fields import informative
from hicoab_core.sales.history import SalesHistory

Encoding = Literal["slots", "pooled", "products", "aggregates"]
PriceForm = Literal["relative", "amount", "none"]
ActionScaling = Literal["auto", "standard", "largest", "none"]

# A catalogue with no attributes gets columns for each product by default, up to this size.
MOST_PRODUCT_BLOCKS = 15


@dataclass(frozen=True)
class ActionSpec:
    """How a shelf becomes a vector. None leaves a choice to suit the history.

    Attributes
    ----------
    encoding
        "slots" sets the products' descriptions side by side and "pooled" adds them up.
        "products" gives each catalogue product its own columns. "aggregates" totals the shelf
        first and expands the totals.
    slots
        How many slots there are; by default, as many as the largest shelf needs.
    price
        "relative" to the product's usual price, the "amount" itself, or "none".
    shares
        For aggregates: attributes averaged over the shelf. The others are summed.
    range_size
        For pooled and aggregates: whether the number of products on offer is a column.
    scaling
        "largest" keeps zero at zero, so a square is that of the count itself, as in the paper.
        "standard" centres aggregates first, which rewards straying from the mean either way.
        "auto" lets a fit choose between the two by cross-validation, except for aggregates.
    """

    encoding: Encoding | None = None
    attributes: tuple[str, ...] | None = None
    levers: tuple[str, ...] | None = None
    price: PriceForm = "relative"
    slots: int | None = None
    shares: tuple[str, ...] = ()
    range_size: bool = True
    lift: ExpansionSpec = field(default_factory=lambda: ExpansionSpec("squares"))
    scaling: ActionScaling = "auto"

    def __post_init__(self) -> None:
        if self.encoding is not None:
            require_choice("The action encoding", self.encoding, Encoding)
        require_choice("The price form", self.price, PriceForm)
        require_choice("Action scaling", self.scaling, ActionScaling)
        require_whole("The number of slots", self.slots, 1)

    @property
    def applied_scaling(self) -> Scaling:
        """The scaling that an encoder uses: "largest", unless another was named or validated."""
        return "largest" if self.scaling == "auto" else self.scaling

    def resolved(self, history: SalesHistory) -> "ActionSpec":
        """The same choices with the encoding, attributes and levers settled."""
        attributes, levers = self.attributes, self.levers
        if attributes is None:
            attributes = informative(history.products, history.list_attributes)
        if levers is None:
            levers = tuple(history.levers.columns)
        require_known("product attribute", attributes + self.shares, list(history.products))
        require_known("promotion lever", levers, list(history.levers))
        few = len(history.products) <= MOST_PRODUCT_BLOCKS
        return replace(
            self,
            encoding=self.encoding or ("products" if few and not attributes else "pooled"),
            attributes=tuple(dict.fromkeys(attributes)),
            levers=tuple(dict.fromkeys(levers)),
        )
