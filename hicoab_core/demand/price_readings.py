"""From sources that may disagree to one belief about the lasting response: equation (9)."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors
from hicoab_core.demand.price_sources import SOURCES, SourceEstimates

GRID = np.linspace(-12, 1, 651)
QUANTILES = np.linspace(0.005, 0.995, 199)
# The sources as a merchandiser would name them.
SHOWN = {
    "Temporary cuts": ("chain cuts",),
    "Lasting price changes": ("chain steps",),
    "Differences between locations": ("local steps", "local cuts"),
    "Brief rises and small moves": ("chain blips", "local blips"),
    "Your tests": ("tests",),
}


@dataclass(frozen=True, eq=False)
class PriceReadings:
    """How a typical product's share answers to a lasting change in its price, as elasticities.

    Attributes
    ----------
    sources
        A row for each `source` that says anything, with its `elasticity`, `low` and `high` (90%).
    quantiles
        Of the belief that weighs them, at `QUANTILES`.
    modelled
        What the share model's own price terms come to.
    """

    sources: pd.DataFrame
    quantiles: Floats
    modelled: float
    disagree: bool
    dip: bool
    tested: bool

    def at(self, quantile: float) -> float:
        return float(np.interp(quantile, QUANTILES, self.quantiles))

    @property
    def elasticity(self) -> float:
        return self.at(0.5)

    @property
    def settled(self) -> bool:
        """Whether several sources agree, or a test has spoken."""
        return self.tested or (len(self.telling) > 1 and not self.disagree)

    @property
    def telling(self) -> pd.DataFrame:
        """The sources that are precise enough to quote."""
        return self.sources[self.sources["high"] - self.sources["low"] < priors.WIDEST_SOURCE / 2]


def tenth_off(elasticity: Floats | float) -> Floats:
    """The change in share that a price 10% lower brings."""
    return np.power(0.9, elasticity) - 1


def weigh_sources(
    found: SourceEstimates, modelled: float, independence: float
) -> PriceReadings | None:
    """Combine the sources' estimates into one posterior for the lasting elasticity.

    Returns None where no source says anything, as for a shelf of one product.
    """
    known = np.diag(found.covariance) < (priors.WIDEST_SOURCE / 4) ** 2
    if not known.any():
        return None
    names = [name for name, kept in zip(SOURCES, known, strict=True) if kept]
    noise, dip = found.covariance[np.ix_(known, known)], found.dip_t_statistic < -priors.CLEAR_SIGN
    values = found.elasticities[known]
    # Brief moves that shoppers hardly answer are a sign that prices follow demand.
    error = np.sqrt(np.diag(noise))
    flat = values - priors.CLEAR_SIGN * error > (values + error).min()
    signs = set(itertools.compress([*names, "dip"], [*flat, dip]))
    covariance = noise + np.diag((priors.SOURCE_FORM_DOUBT * values) ** 2)
    shared = (priors.SHARED_FORM_DOUBT * np.median(values)) ** 2
    quantiles = _posterior_quantiles(names, values, covariance + shared, signs, independence)
    precision = np.linalg.inv(covariance)
    apart = values - precision.sum(axis=0) @ values / precision.sum()
    disagree = stats.chi2.sf(apart @ precision @ apart, len(values) - 1) < priors.DISAGREEMENT_LEVEL
    table = _shown(names, values, noise)
    return PriceReadings(table, quantiles, modelled, bool(disagree), dip, "tests" in names)


def _posterior_quantiles(
    names: list[str], values: Floats, covariance: Floats, signs: set[str], independence: float
) -> Floats:
    """Return the posterior's `QUANTILES`, averaged over every combination of possible biases."""
    biases = [bias for bias in priors.BIASES if set(bias.sources) & set(names)]
    touches = np.array([np.isin(names, bias.sources) for bias in biases], float).reshape(
        -1, len(names)
    )
    chance = np.array(
        [bias.chance_if_seen if bias.sign in signs else bias.chance for bias in biases]
    )
    mean, sd = np.array([bias.size for bias in biases]).reshape(-1, 2).T / independence
    at_work = np.array(list(itertools.product((0.0, 1.0), repeat=len(biases))))
    shared = touches * (at_work * sd)[..., None]
    # A bias is much the same in the sources that it touches, but not quite.
    total = (
        covariance
        + shared.mT @ shared
        + 0.1 * (shared**2).sum(axis=1)[..., None] * np.eye(len(names))
    )
    misses = values - ((at_work * mean) @ touches)[:, None] - GRID[:, None]
    distance = (misses @ np.linalg.inv(total) * misses).sum(axis=2)
    log_prior = (
        np.log(np.where(at_work, chance, 1 - chance)).sum(axis=1) - np.linalg.slogdet(total)[1] / 2
    )
    log_likelihoods = log_prior[:, None] - distance / 2
    size = priors.TYPICAL_ELASTICITY
    answering = stats.lognorm.pdf(-GRID, size.sd, scale=np.exp(size.mean) / independence)
    prior = (1 - priors.INDIFFERENCE) * answering + priors.INDIFFERENCE * stats.norm.pdf(
        GRID, 0, 0.2
    )
    posterior = special.softmax(special.logsumexp(log_likelihoods, axis=0) + np.log(prior + 1e-300))
    return np.interp(QUANTILES, np.cumsum(posterior) - posterior / 2, GRID)


def _shown(names: list[str], values: Floats, covariance: Floats) -> pd.DataFrame:
    """Return a precision-weighted mean and 90% interval for each group of sources in `SHOWN`."""
    rows = []
    for label, members in SHOWN.items():
        weight = np.isin(names, members) / np.diag(covariance)
        if weight.any():
            weight /= weight.sum()
            mean = weight @ values
            margin = stats.norm.ppf(0.95) * np.sqrt(weight @ covariance @ weight)
            rows.append((label, mean, mean - margin, mean + margin))
    return pd.DataFrame(rows, columns=["source", "elasticity", "low", "high"])
