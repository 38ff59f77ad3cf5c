"""A study and a recipe in each released format, which every later release must open.

`python -m tests.study.kept_formats` writes the present format's folder.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from types import UnionType
from typing import Literal, TypeVar, Union, get_args, get_origin

import numpy as np

from hicoab_core import Study
from hicoab_core.study.storage.saved_file import FORMAT
from hicoab_core.study.storage.saved_values import saved_fields, saved_types
from hicoab_core.study.study import FITTED_MODELS
from tests.study import awkward_shop, kept_shops


def folder(number):
    return Path(__file__).parent / "formats" / str(number)


def saved_layout():
    """Each saved class's fields and their types, spelt without module paths."""
    return {
        name: {field: _spelt(annotation) for field, annotation in saved_fields(kind).items()}
        for name, kind in saved_types(Study, *FITTED_MODELS).items()
    }


def _spelt(annotation):
    if isinstance(annotation, TypeVar):
        return " | ".join(model.__name__ for model in FITTED_MODELS)
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return " | ".join(sorted(map(repr, arguments)))
    if origin in (tuple, list, dict, frozenset):
        return f"{origin.__name__}[{', '.join(map(_spelt, arguments))}]"
    if origin in (Union, UnionType):
        return " | ".join(sorted(map(_spelt, arguments)))
    if origin is not None and "array" in origin.__name__.lower():
        return "ndarray"
    return "..." if annotation is Ellipsis else (origin or annotation).__name__


def numbers(study, actions):
    """What a user would see: stored results, and answers worked out from the stored models."""
    plan, history = study.plan, study.history
    what_if = study.what_if()
    gains = [what_if.outcome(scenario).gain for scenario in study.scenarios]
    found = {
        "revenue": [study.reading.account.revenue, history.lines["revenue"].sum()],
        "offers": [len(study.offers)],
        "plan": [plan.gain.gain, plan.gain.low, plan.gain.high, *plan.changes["worth"]],
        "plan prices": plan.planned.price[plan.planned.offered],
        "factor shares": study.loadings.varimax.shares,
        "scenarios": [gain.reward for gain in gains],
        "scenario intervals": [end for gain in gains for end in (gain.low, gain.high)],
    }
    if study.shop_tests and study.shop_tests[-1].readout:
        lift = study.shop_tests[-1].readout.lifts["revenue"]
        found["lift"] = [lift.estimate, lift.low, lift.high]
    if study.shop_tests:
        found["decisions"] = [decision.worth for decision in plan.decisions]
    if study.saved_calendar:
        found["forecast under the calendar"] = study.forecast(4).groupby("date")["units"].sum()
    for method, replay in study.replays.items():
        fit = study.fits[method]
        scores = fit.validation
        chosen = study.with_recipe(replace(study.recipe, method=method))
        found |= {
            f"{method} fit": [fit.rank, fit.penalty, scores.loo_error, scores.forward_wape],
            f"{method} replay": [replay.gain, replay.gain_low, replay.regret],
            f"{method} predictions": chosen.predict(actions)["expected"],
        }
    return {name: np.asarray(values, float).tolist() for name, values in found.items()}


def words(study):
    return {
        "products": list(study.history.product_names),
        "factor names": list(study.loading_names),
        "scenarios": [scenario.name for scenario in study.scenarios],
        "verdicts": [study.fit.assessment.verdict, study.plan.verdict],
        "map": study.geojson.decode(),
    }


def write_present_format():
    _keep(folder(FORMAT), awkward_shop.whole(), awkward_shop.actions().content)
    _write_json(folder(FORMAT) / "fields.json", saved_layout())
    for name in kept_shops.SHOPS:
        _keep(folder(FORMAT) / name, *kept_shops.whole(name))
    _keep(folder(FORMAT) / "tested", *kept_shops.reviewed_and_tested())
    _keep(folder(FORMAT) / "complements", *kept_shops.with_complements())
    _keep(folder(FORMAT) / "promoted", *kept_shops.with_calendar_and_costs())


def _keep(place, study, actions):
    place.mkdir(parents=True, exist_ok=True)
    study.save(place / "study.hicoab")
    (place / "recipe.toml").write_bytes(study.recipe.to_toml().encode())
    (place / "actions.csv").write_bytes(actions)
    expected = {"numbers": numbers(study, place / "actions.csv"), "words": words(study)}
    _write_json(place / "expected.json", expected)


def _write_json(path, content):
    path.write_text(json.dumps(content, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    if folder(FORMAT).exists() and "--unreleased" not in sys.argv:
        sys.exit(
            f"Format {FORMAT} is already kept. If it has been released, raise FORMAT and add a "
            "migration. If not, pass --unreleased to write it again."
        )
    write_present_format()
