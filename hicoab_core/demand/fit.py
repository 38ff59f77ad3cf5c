"""The default method from end to end: choose λ, fit, bootstrap, validate and judge."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hicoab_core.demand import priors
from hicoab_core.demand.checks import (
    blended_price_checks,
    complement_checks,
    effect_checks,
    freak_sale_checks,
    price_response_check,
    reading_checks,
)
from hicoab_core.demand.delivery import delivered_share
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.lines import LineSpec, line_columns
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.penalty import PenaltySearch, chosen_step
from hicoab_core.demand.price_checks import readings_finding
from hicoab_core.demand.randomised import RandomisedTest
from hicoab_core.demand.shortcuts import FEWEST_SAMPLED_LOCATIONS, is_large, sampled_lines
from hicoab_core.demand.track_record import additions_shortfall, track_record, track_record_checks
from hicoab_core.demand.validation import INTERLEAVED_GROUPS, CrossValidator, FoldTask
from hicoab_core.errors import InputError
from hicoab_core.evidence.checks import (
    BLOCKS_QUESTION,
    FORWARD_QUESTION,
    LEAST_PRICE_SPREAD,
    PLACEBO_QUESTION,
    history_length_checks,
    price_spread,
    skilful_levels,
    skill_check,
    variation_checks,
    with_line_skill,
)
from hicoab_core.evidence.fit import Fit, FitInputs, Validation
from hicoab_core.evidence.verdict import ANY_CHANGE, Assessment
from hicoab_core.features.categories import category_attribute
from hicoab_core.features.events import missing_holidays
from hicoab_core.lowrank.folds import BLOCKS, forward_split, time_blocks
from hicoab_core.parallel import gather_tasks, one_blas_thread
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.history import Offers, SalesHistory
from hicoab_core.sales.limits import FEWEST_PERIODS

# The tests stand until this share of the lines is later than any that they saw.
MOST_UNTESTED = 0.05
# A smaller range is unlikely to span categories, so nothing is said about them.
FEWEST_TO_GROUP = 12


def _validated(
    validator: CrossValidator, exact: bool, progress: Progress
) -> tuple[Validation, list[PenaltySearch]]:
    """Hold out each block of time, and then the latest periods. Some blocks also try penalties."""
    if not (rows := sampled_lines(validator.offers)).all():
        validator = replace(validator, offers=validator.offers.take(rows))
    period, groups = validator.offers.period, 0 if exact else INTERLEAVED_GROUPS
    large = is_large(validator.offers)
    thinned = large and len(np.unique(validator.offers.location)) >= FEWEST_SAMPLED_LOCATIONS
    # The outer blocks lie beyond their folds' records, as the periods to be forecast will.
    searching = (0, BLOCKS - 1) if large else range(BLOCKS)
    blocks = enumerate(time_blocks(period, BLOCKS))
    tasks = [FoldTask(block, at in searching, groups, thinned) for at, block in blocks]
    tasks.append(FoldTask(forward_split(period)[1], thinned=thinned))
    share = 0.3 if exact else 1.0
    *tried, (_, forward) = gather_tasks(
        validator.tried, tasks, portion(progress, 0, share), "Testing on unseen periods"
    )
    folds, tables = [fold for fold, _ in tried], [table for _, table in tried]
    loo = [table.in_parts for table in tables]
    if exact:
        singles = [(fold, int(period)) for fold in folds for period in fold.held_out]
        rest = portion(progress, share, 1)
        loo = gather_tasks(validator.leave_one_out, singles, rest, "Leaving one out")
    together = _in_order([table.together for table in tables])
    units = np.concatenate([table.units for table in tables])
    record = track_record(validator.history, validator.offers, units, together)
    losses = pd.concat([table.losses for table in tables], ignore_index=True)
    validation = Validation(
        _in_order(loo), together, forward.together, exact, record, losses, forward.losses
    )
    return validation, [fold.search for fold in folds if fold.search]


def coverage_notes(history: SalesHistory, offers: Offers, validation: Validation) -> Iterator[str]:
    """Yield notes on the locations and periods that the validation did not see."""
    last = validation.blocks["period"].max()
    if not sampled_lines(offers).all():
        yield (
            f"Accuracy was tested on {validation.blocks['location'].nunique():,} of the "
            f"{len(history.locations):,} locations, from small to large. The fit uses them all."
        )
    if last < offers.period[-1]:
        waits = ", except for the overall response to price, which may also wait till then"
        yield (
            f"Accuracy was tested up to {history.period_labels(np.array([last]))[0]}. It is tested "
            f"again once {MOST_UNTESTED:.0%} of the history is newer. The fit uses all of it"
            f"{waits if is_large(offers) else ''}."
        )


def _in_order(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).sort_values(["period", "location"], ignore_index=True)


# The products are small, so BLAS threads cost more than they save.
@one_blas_thread()
def fit_line_method(
    history: SalesHistory,
    offers: Offers,
    inputs: FitInputs[LineSpec],
    progress: Progress = silent,
    warm: Fit | None = None,
    tests: Sequence[RandomisedTest] = (),
) -> Fit:
    """Fit, validate and judge the default method.

    `warm` is an earlier fit of nearly the same sales, whose penalty and Θ are the start.

    While little is new since, its held-out tests stand and its draws are carried over.
    `offers` should be marked with the same `tests`, by `with_tests`.
    """
    if (periods := len(np.unique(offers.period))) < FEWEST_PERIODS:
        raise InputError(
            f"There are too few periods to fit and test a model: {periods}, where at least "
            f"{FEWEST_PERIODS} are needed. Add more history, or choose a shorter period."
        )
    progress(0.0, "Learning each product's level and price response")
    chosen = inputs.spec.penalty if warm is None else inputs.spec.penalty or warm.penalty
    settings = LineSettings(inputs.actions, inputs.contexts, chosen or 0.0)
    fitter = LineFitter(history, offers, settings)
    earlier = warm.model if warm and isinstance(warm.model, LineModel) else None
    resumed = fitter.start(earlier.shares if earlier else None)
    multiples = priors.PENALTY_MULTIPLES
    penalties = multiples * fitter.shares.noise_penalty()
    opening = (
        [chosen] if chosen else penalties[multiples >= priors.FOLD_PENALTY_MULTIPLE][-2:].tolist()
    )
    path, walk = pd.DataFrame({"penalty": [], "error": [], "rank": []}), opening
    same_terms = earlier and earlier.shares.frame.lines.term_names == fitter.frame.lines.term_names
    standing = None
    untested = np.mean(offers.period > warm.validation.blocks["period"].max()) if warm else 1
    if warm and resumed and same_terms and not tests and untested <= MOST_UNTESTED:
        validation, path = warm.validation, warm.penalty_path
        if is_large(offers):
            standing, walk = warm, []
    else:
        fitter.shares.walk(opening)
        validator = CrossValidator(history, offers, settings, inputs.reward)
        part, earlier = portion(progress, 0.1, 0.6), None
        validation, searches = _validated(validator, inputs.spec.exact_loo, part)
        if not chosen:
            error = np.mean([search.deviances for search in searches], axis=0)
            rank = np.median([search.ranks for search in searches], axis=0).astype(int)
            path = pd.DataFrame({"penalty": penalties[: len(error)], "error": error, "rank": rank})
            chosen = float(penalties[chosen_step(error)])
            walk = [p for p in penalties.tolist() if chosen < p < opening[-1]] + [chosen] * 2
    assert chosen is not None
    settings = replace(settings, penalty=chosen, delivered=delivered_share(validation.blocks))

    progress(0.6, "Fitting all of history")
    fitter.shares.walk(walk)
    gap = fitter.shares.certify(settings.penalty, inputs.spec.tol)
    model = fitter.model(settings)
    model = _with_draws(fitter, model, inputs.spec.seed, portion(progress, 0.75, 0.95), earlier)

    progress(0.95, "Weighing the evidence")
    borrowing = standing.model.borrowing if standing else fitter.borrowing(model)
    model = replace(model, borrowing=borrowing)
    model, assessment = _judged(fitter, model, validation, tests, standing)
    return Fit(
        method="lines",
        model=model,
        theta=model.theta,
        action_columns=line_columns(history, inputs.actions),
        context_columns=model.context_columns,
        theta_draws=np.array([draw.theta for draw in model.draws], dtype=np.float32),
        penalty=settings.penalty,
        penalty_path=path,
        gap=gap,
        converged=gap <= inputs.spec.tol,
        validation=validation,
        assessment=assessment.about([inputs.reward, *ANY_CHANGE]),
        notes=(
            *_notes(history, model),
            *coverage_notes(history, offers, validation),
            *filter(None, [missing_holidays(history, inputs.contexts.holidays)]),
        ),
    )


def _with_draws(
    fitter: LineFitter,
    model: LineModel,
    seed: int,
    progress: Progress,
    earlier: LineModel | None = None,
) -> LineModel:
    """Return `model` with fresh bootstrap draws, or those of an `earlier` fit carried over."""
    step = "Measuring uncertainty"
    if earlier is None:
        # With many lines a draw is nearly linear in its weights, so its mirror image is one too.
        mirrored = priors.BOOTSTRAP_DRAWS // 2 if is_large(fitter.offers) else 0
        seeds = [(seed, number) for number in range(priors.BOOTSTRAP_DRAWS - mirrored)]
        draws = gather_tasks(partial(fitter.draw, model), seeds, progress, step)
        draws += [fitter.carried(model, (draw, model)) for draw in draws[:mirrored]]
    else:
        mirrored, pairs = earlier.mirrored, [(earlier, draw) for draw in earlier.draws]
        draws = gather_tasks(partial(fitter.carried, model), pairs, progress, step)
    # Draws from another process have copies of the frame; sharing it keeps a saved study small.
    shared = partial(replace, frame=model.shares.frame)
    kept = tuple(replace(d, shares=shared(d.shares), cost=model.cost) for d in draws)
    return replace(model, draws=kept, mirrored=mirrored)


def _judged(
    fitter: LineFitter,
    model: LineModel,
    validation: Validation,
    tests: Sequence[RandomisedTest],
    standing: Fit | None,
) -> tuple[LineModel, Assessment]:
    """Return `model` with its lasting response, and the checks on it.

    What a `standing` fit clearly found of price is kept, and so is its placebo if that passed.
    """
    readings, placebo = None, None
    if standing and isinstance(standing.model, LineModel):
        readings = standing.model.price_readings if standing.model.prices_move else None
        passed = (check for check in standing.assessment.checks if check.status == "pass")
        placebo = next((check for check in passed if check.question == PLACEBO_QUESTION), None)
    skill = skill_check(BLOCKS_QUESTION, validation.blocks)
    levels = skilful_levels(validation.block_losses)
    additions = additions_shortfall(validation.track_record)
    model = fitter.corrected(model, tests, readings, additions)
    used_levers = fitter.offers.levers[:, fitter.frame.lines.lever_positions]
    forward = skill_check(FORWARD_QUESTION, validation.forward, decisive=False)
    variation = variation_checks(replace(fitter.offers, levers=used_levers))
    # Where nothing varied, that is the whole reason, and a test of its effects would mislead.
    checks = []
    if variation[0].status != "fail" or used_levers.any():
        checks += [
            with_line_skill(skill, levels),
            with_line_skill(forward, skilful_levels(validation.forward_losses)),
            *effect_checks(fitter, model, levels, placebo),
        ]
    checks += [
        *variation,
        *track_record_checks(validation.track_record),
        *history_length_checks(fitter.offers),
        *freak_sale_checks(fitter.history),
        *reading_checks(fitter.history),
    ]
    prices_move = price_spread(fitter.offers) >= LEAST_PRICE_SPREAD or bool(
        fitter.offers.randomised.any()
    )
    if prices_move:
        response = price_response_check(fitter, model)
        prices_move = response.status == "pass"
        checks += [response, *blended_price_checks(fitter.history, skill.status == "pass")]
        checks += complement_checks(fitter.frame.lines.complements)
    draws = tuple(replace(draw, prices_move=prices_move) for draw in model.draws)
    return replace(model, prices_move=prices_move, draws=draws), Assessment(tuple(checks))


def _notes(history: SalesHistory, model: LineModel) -> Iterator[str]:
    if attribute := model.shares.nesting.attribute:
        yield (
            f"Products with the same {attribute} take more sales from each other than from the "
            "rest."
        )
    elif not category_attribute(history) and len(history.products) >= FEWEST_TO_GROUP:
        yield (
            "No attribute marks out groups whose products mainly compete with each other, so all "
            "are taken as rivals alike. If these sales span several categories, add a category "
            "column."
        )
    if model.price_readings and model.price_readings.disagree:
        yield readings_finding(model.price_readings)
