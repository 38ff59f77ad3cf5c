"""The paper's two case studies, replayed on the simulated samples."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.lab.experiment import Curves, Experiment, Findings, LabSettings
from hicoab_core.lab.samples import sample_study
from hicoab_core.lab.samples.folders import open_seller
from hicoab_core.progress import Progress, portion
from hicoab_core.replay.results import Replay, ReplaySpec
from hicoab_core.sales.history import SalesHistory, Shelves
from hicoab_core.study.study import Study

CASES = ("noodles", "manicure")
STARTS = (20, 50, 100)
ALGORITHM_1 = ReplaySpec(space="box", noise="isotropic", penalty_rule="paper")
_REFIT_EVERY = {"quick": 100, "full": 10}
# The share of a sample's progress bar that its fit takes.
_FIT_SHARE = 0.25
_LATE_DAYS = 30
_SPACES = {"box": "Box", "shelves": "Real shelves"}


def run_case_studies(settings: LabSettings, progress: Progress) -> Findings:
    """Replay each sample in the paper's box from each start, and then on real shelves."""
    seeds = settings.seeds(quick=1, full=100)
    refit_every = _REFIT_EVERY[settings.preset]
    paper = replace(ALGORITHM_1, refit_every=refit_every, trials=len(seeds), seed=seeds.start)
    specs = [replace(paper, initial_periods=t, explore=on) for t in STARTS for on in (True, False)]
    shelves = replace(paper, space="shelves", initial_periods=STARTS[-1])
    specs += [shelves, replace(shelves, variant="optimistic-blend")]
    panels, rows, fits = [], [], []
    for done, key in enumerate(CASES):
        stretch = portion(progress, done / len(CASES), (done + 1) / len(CASES))
        study, replays = _replayed(key, specs, stretch)
        history = study.history
        fits.append(_fit_sentence(study))
        panels += [_regret_panel(history.name, replays, start) for start in STARTS]
        rows += [case_row(key, history, spec, replay) for spec, replay in replays.items()]
    table = pd.DataFrame(rows)
    return Findings(" ".join([_summary(table), *fits]), tuple(panels), table, len(seeds))


def true_gain(key: str, history: SalesHistory, chosen: pd.DataFrame) -> float:
    """The gain that a sample's own simulated shoppers give to a replay's `chosen` shelves."""
    seller = open_seller(key)
    run, day = seller.shelves, chosen["period"].to_numpy()
    names = history.products.index[chosen["product"]]
    lines = day, 0, pd.Index(seller.products["Product"]).get_indexer(names)
    shelves = Shelves(np.zeros_like(run.offered), run.price.copy(), run.levers)
    shelves.offered[lines] = True
    shelves.price[lines] = chosen["price"]
    days = np.unique(day)
    return float(seller.expected(shelves)[days].sum() / seller.expected(run)[days].sum() - 1)


def _replayed(
    key: str, specs: list[ReplaySpec], progress: Progress
) -> tuple[Study, dict[ReplaySpec, Replay]]:
    """The sample fitted by the paper's method, and its replay under each of `specs`."""
    study = sample_study(key, "paper").fitted(portion(progress, 0, _FIT_SHARE))
    ends = np.linspace(_FIT_SHARE, 1, len(specs) + 1)
    replays = {}
    for spec, start, end in zip(specs, ends[:-1], ends[1:], strict=True):
        case = study.with_recipe(replace(study.recipe, replay=spec))
        replays[spec] = case.replayed(portion(progress, start, end)).replays["paper"]
    return study, replays


def _regret_panel(title: str, replays: dict[ReplaySpec, Replay], start: int) -> Curves:
    """Regret in the box from `start` days of history: exploring, greedy, and as it was run."""
    exploring, greedy = (
        replay
        for spec, replay in replays.items()
        if spec.initial_periods == start and spec.space == "box"
    )
    # Exploring widens the box and so lifts the ceiling. All three are held to that one ceiling.
    behind = np.cumsum(exploring.clairvoyant - greedy.expected, axis=1)
    curves = {
        "HiCCAB": exploring.regret_curves,
        "Without exploration": behind / np.arange(1, behind.shape[1] + 1),
        "Historical actions": exploring.historical_regret_curve[None],
    }
    setting = f"{title} (simulated), starting from {start} days"
    return Curves(setting, "Time-averaged regret a day", curves, first_period=start + 1)


def case_row(
    key: str, history: SalesHistory, spec: ReplaySpec, replay: Replay
) -> dict[str, object]:
    """One replay as a row of the experiment's table."""
    real = spec.space == "shelves"
    exploration = "Noise" if spec.variant == "published" else "Optimism"
    earned, run, best = (
        rewards[-_LATE_DAYS:].sum()
        for rewards in (replay.expected.mean(axis=0), replay.historical, replay.clairvoyant)
    )
    return {
        "Simulated sample": history.name,
        "Actions": _SPACES[spec.space],
        "Starting days": spec.initial_periods,
        "Exploration": exploration if spec.explore else "None",
        "Claimed gain (%)": 100 * replay.gain,
        "Low (%)": 100 * replay.gain_low,
        "High (%)": 100 * replay.gain_high,
        "True gain (%)": 100 * true_gain(key, history, replay.shelves) if real else None,
        "Regret left (%)": 100 * replay.regret / replay.historical_regret,
        "At the end (%)": 100 * (best - earned) / (best - run),
    }


def _summary(table: pd.DataFrame) -> str:
    box = table[table["Actions"] == _SPACES["box"]]
    gains = box.pivot(
        index=["Simulated sample", "Starting days"],
        columns="Exploration",
        values="Claimed gain (%)",
    )
    sentences = []
    real = table[(table["Actions"] == _SPACES["shelves"]) & (table["Exploration"] == "Noise")]
    for _, row in real.iterrows():
        sentences.append(
            f"On real shelves, the {row['Simulated sample'].lower()}'s replay claims "
            f"{row['Claimed gain (%)']:+.0f}% and its simulated shoppers give "
            f"{row['True gain (%)']:+.0f}%."
        )
    raised = (gains["Noise"] > gains["None"]).sum()
    sentences.append(
        f"In the paper's box, exploring raised the claim in {raised} of {len(gains)} settings."
    )
    return " ".join(sentences)


def _fit_sentence(study: Study) -> str:
    fit = study.fits["paper"]
    return (
        f"The {study.history.name.lower()}'s model has {fit.rank} factors and an "
        f"error rate of {fit.validation.loo_error:.1%}, against "
        f"{fit.validation.baseline_error:.1%} for one that knows no actions."
    )


CASE_STUDIES = Experiment(
    name="case-studies",
    title="Both case studies",
    description="The paper's noodle and manicure studies, on simulated samples of the same shape. "
    "HiCCAB starts from 20, 50 or 100 days of history, with and without exploration, and is "
    "scored by the model fitted to all of it, as in the paper. The box allows actions that no shop "
    "could run. Low and high bound nine runs in ten, and the true gain is the first run's. Regret "
    f"left is HiCCAB's as a share of history's; the end is the last {_LATE_DAYS} days.",
    run=run_case_studies,
)
