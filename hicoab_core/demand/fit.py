"""The default method from end to end: choose λ, fit, bootstrap, validate and judge."""

from collections.abc import Sequence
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
    separate_categories,
)
from hicoab_core.demand.fitter import LineFitter
from hicoab_core.demand.held_out import FoldResults, coverage_notes, still_holds
from hicoab_core.demand.lines import LineSpec, line_columns
from hicoab_core.demand.model import LineModel, LineSettings
from hicoab_core.demand.penalty import chosen_step
from hicoab_core.demand.price_checks import readings_finding
from hicoab_core.demand.randomised import RandomisedTest
from hicoab_core.demand.track_record import additions_shortfall, track_record_checks
from hicoab_core.demand.untested_fit import UntestedFitListener, untested_fit
from hicoab_core.demand.validation import CrossValidator
from hicoab_core.errors import InputError
from hicoab_core.evidence.checks import (
    BLOCKS_QUESTION,
    FORWARD_QUESTION,
    LEAST_PRICE_SPREAD,
    PLACEBO_QUESTION,
    delivered_share,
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
from hicoab_core.parallel import gather_tasks, one_blas_thread
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.limits import FEWEST_PERIODS
from hicoab_core.sales.offers import Offers

# A forecast whose response is scaled below this share says so in a note.
NOTED_SHORTFALL = 0.9
# A smaller range is unlikely to span categories, so nothing is said about them.
FEWEST_TO_GROUP = 12


# The products are small, so BLAS threads cost more than they save.
@one_blas_thread()
def fit_line_method(
    history: SalesHistory,
    offers: Offers,
    inputs: FitInputs[LineSpec],
    progress: Progress = silent,
    warm: Fit | None = None,
    tests: Sequence[RandomisedTest] = (),
    on_untested: UntestedFitListener | None = None,
) -> Fit:
    """Fit, validate and judge the default method.

    `warm` is an earlier fit of nearly the same sales, whose penalty and Θ are the start.

    While little is new since, its held-out tests stand and its draws are carried over.
    `offers` should be marked with the same `tests`, by `with_tests`.
    """
    _require_enough(offers)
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
    if warm and resumed and same_terms and not tests and still_holds(warm.validation, offers):
        validation, path = warm.validation, warm.penalty_path
        if fitter.shortcuts.reuses_earlier_fit:
            standing, walk = warm, []
    else:
        fitter.shares.walk(opening)
        if on_untested and warm is None and not tests:
            on_untested(*untested_fit(fitter, settings))
        validator = CrossValidator(history, offers, settings, inputs.reward)
        tried = FoldResults.run(validator, inputs.spec.exact_loo, portion(progress, 0.1, 0.6))
        validation, earlier = tried.validation, None
        if not chosen:
            path = tried.path(penalties)
            chosen = float(penalties[chosen_step(path["error"].to_numpy())])
            walk = [p for p in penalties.tolist() if chosen < p < opening[-1]] + [chosen] * 2
    assert chosen is not None
    settings = replace(settings, penalty=chosen, delivered=delivered_share(validation.blocks))

    progress(0.6, "Fitting all of history")
    fitter.shares.walk(walk)
    gap = fitter.shares.certify(settings.penalty, inputs.spec.tol)
    model = fitter.model(settings)
    model = _with_draws(fitter, model, inputs.spec.seed, portion(progress, 0.75, 0.95), earlier)

    progress(0.95, "Weighing the evidence")
    model = replace(model, borrowing=fitter.borrowing(model))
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


def _require_enough(offers: Offers) -> None:
    periods = len(np.unique(offers.period))
    if periods < FEWEST_PERIODS:
        raise InputError(
            f"There are too few periods to fit and test a model: {periods}, where at least "
            f"{FEWEST_PERIODS} are needed. Add more history, or choose a shorter period."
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
        mirrored = fitter.shortcuts.mirrored_draws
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
    decisive = model.totals.response.log_odds_of_effect > np.log(priors.DECISIVE_ODDS)
    levels = skilful_levels(validation.block_losses)
    by_category = separate_categories(fitter.history, model, levels)
    skilful = bool(skill.status != "fail" or decisive or tests or by_category)
    additions = additions_shortfall(validation.track_record)
    model = fitter.corrected(model, tests, skilful, readings, additions)
    used_levers = fitter.offers.levers[:, fitter.frame.lines.lever_positions]
    forward = skill_check(FORWARD_QUESTION, validation.forward, decisive=False)
    variation = variation_checks(replace(fitter.offers, levers=used_levers))
    # Where nothing varied, that is the whole reason, and a test of its effects would mislead.
    varied = variation[0].status != "fail" or used_levers.any()
    checks = [
        with_line_skill(skill, levels),
        with_line_skill(forward, skilful_levels(validation.forward_losses)),
        *(effect_checks(fitter, model, levels, placebo) if varied else ()),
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
        checks += complement_checks(fitter.history, fitter.offers)
    draws = tuple(replace(draw, prices_move=prices_move) for draw in model.draws)
    return replace(model, prices_move=prices_move, draws=draws), Assessment(tuple(checks))


def _notes(history: SalesHistory, model: LineModel) -> tuple[str, ...]:
    attribute, delivered = model.shares.nesting.attribute, model.settings.delivered
    notes = {
        f"Products with the same {attribute} take more sales from each other than from the "
        "rest.": attribute is not None,
        "No attribute marks out groups whose products mainly compete with each other, so all are "
        "taken as rivals alike. If these sales span several categories, add a category "
        "column.": attribute is None
        and not category_attribute(history)
        and len(history.products) >= FEWEST_TO_GROUP,
        "Shelves and prices did less in unseen periods than the model expected, so forecasts "
        f"scale their effect to {delivered:.0%}, and a gain's interval allows for that.": round(
            delivered, 2
        )
        < NOTED_SHORTFALL,
    }
    if model.price_readings and model.price_readings.disagree:
        notes[readings_finding(model.price_readings)] = True
    return tuple(note for note, applies in notes.items() if applies)
