"""The default method from end to end: choose λ, fit, bootstrap, validate and judge."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.demand import priors
from hicoab_core.demand.checks import (
    blended_price_checks,
    freak_sale_checks,
    price_response_check,
    shifted_actions_check,
    substitution_check,
)
from hicoab_core.demand.fitting import LineFitter
from hicoab_core.demand.lines import line_columns
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.penalty import chosen_step
from hicoab_core.demand.validation import INTERLEAVED_GROUPS, CrossValidator, Fold
from hicoab_core.errors import InputError
from hicoab_core.evidence.checks import (
    BLOCKS_QUESTION,
    FORWARD_QUESTION,
    LEAST_PRICE_SPREAD,
    delivered_share,
    history_length_checks,
    price_spread,
    skill_check,
    variation_checks,
)
from hicoab_core.evidence.verdict import Assessment
from hicoab_core.features.offers import Offers
from hicoab_core.model.folds import BLOCKS, forward_split, time_blocks
from hicoab_core.parallel import Item, Result, map_tasks, one_blas_thread
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.history import SalesHistory
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.results import Fit, Validation

NOTED_SHORTFALL = 0.9


# The products are small, so BLAS threads cost more than they save.
@one_blas_thread()
def fit_line_method(
    history: SalesHistory,
    offers: Offers,
    recipe: Recipe,
    progress: Progress = silent,
    warm: Fit | None = None,
) -> Fit:
    """`warm` is an earlier fit of nearly the same sales, whose penalty and Θ are the start."""
    _require_enough(offers)
    progress(0.0, "Learning each product's level and price response")
    chosen = recipe.fit.penalty if warm is None else recipe.fit.penalty or warm.penalty
    settings = LineSettings(recipe.lines, recipe.contexts, chosen or 0.0)
    fitter = LineFitter(history, offers, settings)
    fitter.start(warm.model.shares if warm and isinstance(warm.model, LineModel) else None)

    validator = CrossValidator(history, offers, settings, recipe.reward, searching=chosen is None)
    held_out = [*time_blocks(offers.period, BLOCKS), forward_split(offers.period)[1]]
    splits = [(periods, min(at, BLOCKS - 1)) for at, periods in enumerate(held_out)]
    folds = _gathered(
        validator.fold, splits, portion(progress, 0.05, 0.55), "Testing on unseen periods"
    )
    path = _path_table(priors.PENALTY_MULTIPLES * fitter.shares.noise_penalty(), folds)
    walk = [settings.penalty]
    if validator.searching:
        walk = path["penalty"].tolist()[: chosen_step(path["error"].to_numpy()) + 1]
    validation = _validated(validator, folds, recipe.fit.exact_loo, portion(progress, 0.55, 0.68))
    settings = replace(settings, penalty=walk[-1], delivered=delivered_share(validation.blocks))
    validator = replace(validator, settings=settings)

    progress(0.68, "Fitting all of history")
    for penalty in (*walk, walk[-1]):
        fitter.shares.refine(penalty)
    gap = fitter.shares.certify(validator.settings.penalty, recipe.fit.tol)
    model = fitter.model(validator.settings)
    model = _with_draws(validator, model, recipe.fit.seed, portion(progress, 0.75, 0.95))

    progress(0.95, "Weighing the evidence")
    model, assessment = _judged(fitter, model, validation)
    return Fit(
        method="lines",
        model=model,
        theta=model.theta,
        action_columns=line_columns(history, recipe.lines),
        context_columns=model.context_columns,
        theta_draws=np.array([draw.theta for draw in model.draws], dtype=np.float32),
        penalty=validator.settings.penalty,
        penalty_path=path,
        gap=gap,
        converged=gap <= recipe.fit.tol,
        validation=validation,
        assessment=assessment,
        notes=_notes(model),
    )


def _require_enough(offers: Offers) -> None:
    periods = len(np.unique(offers.period))
    if periods < priors.LEAST_PERIODS:
        raise InputError(
            f"There are too few periods to fit and test a model: {periods}, where at least "
            f"{priors.LEAST_PERIODS} are needed. Add more history, or choose a shorter period."
        )
    lines = pd.DataFrame(np.column_stack([offers.price, offers.levers]))
    by_pair = lines.groupby([offers.location, offers.product])
    steady = np.allclose(by_pair.min(), by_pair.max(), rtol=1e-6)
    trading_periods = np.bincount(offers.cells()[1])
    sizes = by_pair.size()
    if steady and (sizes == trading_periods[sizes.index.get_level_values(0)]).all():
        raise InputError(
            "There is no variation to learn from: each location kept the same products, prices "
            "and promotions throughout. Add history in which some of them changed."
        )


def _gathered(
    function: Callable[[Item], Result], items: Sequence[Item], progress: Progress, step: str
) -> list[Result]:
    progress(0.0, step)
    results = []
    for result in map_tasks(function, items):
        results.append(result)
        progress(len(results) / len(items), step)
    return results


def _path_table(penalties: Floats, folds: list[Fold]) -> pd.DataFrame:
    """The folds' searches together. It is empty where the penalty was given."""
    searches = [fold.search for fold in folds if fold.search]
    if not searches:
        return pd.DataFrame({"penalty": [], "error": [], "rank": []})
    error = np.mean([search.deviances for search in searches], axis=0)
    rank = np.median([search.ranks for search in searches], axis=0).astype(int)
    return pd.DataFrame({"penalty": penalties, "error": error, "rank": rank})


def _draw_batch(
    validator: CrossValidator, model: LineModel, seeds: list[tuple[int, int]]
) -> list[LineModel]:
    fitter = LineFitter(validator.history, validator.offers, validator.settings)
    return [fitter.draw(model, seed) for seed in seeds]


def _with_draws(
    validator: CrossValidator, model: LineModel, seed: int, progress: Progress
) -> LineModel:
    numbers = np.arange(priors.BOOTSTRAP_BATCHES * priors.DRAWS_PER_BATCH).reshape(
        priors.BOOTSTRAP_BATCHES, -1
    )
    seeds = [[(seed, int(number)) for number in batch] for batch in numbers]
    batches = _gathered(
        partial(_draw_batch, validator, model), seeds, progress, "Measuring uncertainty"
    )
    # The draws' frames equal the model's; sharing it keeps a saved study small.
    shared = partial(replace, frame=model.shares.frame)
    draws = [replace(d, shares=shared(d.shares), cost=model.cost) for b in batches for d in b]
    return replace(model, draws=tuple(draws))


def _validated(
    validator: CrossValidator, folds: list[Fold], exact: bool, progress: Progress
) -> Validation:
    """The last of `folds` is the forward one."""
    *blocks, last = folds
    share = 0.1 if exact else 1.0
    holdout = partial(CrossValidator.holdout, validator, groups=0 if exact else INTERLEAVED_GROUPS)
    tables = _gathered(holdout, blocks, portion(progress, 0, share), "Predicting periods left out")
    forward, _ = validator.holdout(last)
    loo = [parts for _, parts in tables]
    if exact:
        tasks = [(fold, int(period)) for fold in blocks for period in fold.held_out]
        loo = _gathered(
            validator.leave_one_out, tasks, portion(progress, share, 1), "Leaving one out"
        )

    def in_order(parts: list[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(parts).sort_values(["period", "location"], ignore_index=True)

    return Validation(in_order(loo), in_order([block for block, _ in tables]), forward, exact)


def _judged(
    fitter: LineFitter, model: LineModel, validation: Validation
) -> tuple[LineModel, Assessment]:
    used_levers = fitter.offers.levers[:, fitter.frame.lines.lever_positions]
    checks = [
        skill_check(BLOCKS_QUESTION, validation.blocks),
        skill_check(FORWARD_QUESTION, validation.forward, decisive=False),
        shifted_actions_check(fitter.total_fitter(model.shares)),
        substitution_check(model.totals.response),
        *variation_checks(replace(fitter.offers, levers=used_levers)),
        *history_length_checks(fitter.offers),
        *freak_sale_checks(fitter.history),
    ]
    prices_move = price_spread(fitter.offers) >= LEAST_PRICE_SPREAD
    if prices_move:
        response = price_response_check(fitter, model)
        prices_move = response.status == "pass"
        checks += [response, *blended_price_checks(fitter.history, checks[0].status == "pass")]
    draws = tuple(replace(draw, prices_move=prices_move) for draw in model.draws)
    return replace(model, prices_move=prices_move, draws=draws), Assessment(tuple(checks))


def _notes(model: LineModel) -> tuple[str, ...]:
    attribute, delivered = model.shares.nesting.attribute, model.settings.delivered
    notes = {
        f"Products with the same {attribute} take more sales from each other than from the "
        "rest.": attribute is not None,
        "Shelves and prices did less in unseen periods than the model expected, so their effect "
        f"on totals is scaled to {delivered:.0%}.": delivered < NOTED_SHORTFALL,
    }
    return tuple(note for note, applies in notes.items() if applies)
