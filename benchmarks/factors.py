"""How often the factors tell a planted story, and how often they invent one.

Run as `python -m benchmarks.factors [SHOPS] [FIRST_SEED] [--small]`, with that many shops of each
kind. `--small` simulates small shops with weak stories.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.planted_stories import NO_STORIES, STORIES, Story, planted_shop
from benchmarks.tables import markdown
from hicoab_core.factors.factor import Factor
from hicoab_core.factors.finding import Factors
from hicoab_core.parallel import one_blas_thread


def tells(factor: Factor, story: Story) -> bool:
    """The right products, alone on their side, with the right place and the right way round."""
    for leaning in factor.leanings:
        if [each.label for each in leaning.sets] == [story.products]:
            ends = (leaning.at, leaning.against)
            better, worse = ends if leaning.multiple > leaning.contrast else ends[::-1]
            named = (better if story.more else worse).labels
            return factor.condition.name == story.condition and story.place in named
    return False


def invented(factors: Factors, kind: str) -> bool:
    """Where stores do have tastes of their own, a list of them is true, but a reason is not.

    No simulated store answers to prices differently from another, so any response is invented.
    """
    allowed = "location" if "own tastes" in kind else None
    return any(factor.condition.kind != allowed for factor in factors.told)


def outcome(kind: str, seed: int, hard: bool) -> tuple[bool, bool]:
    """Return whether a fitted shop's factors are right, and whether its story is Θ̂'s."""
    study, story = planted_shop(kind, seed, hard)
    factors = study.fitted().factors
    if story is None:
        return not invented(factors, kind), False
    told = bool(factors.found) and factors.found[0].steady and tells(factors.found[0], story)
    return told, told and factors.found[0].source == "theta"


def main(shops: int = 20, first_seed: int = 5000, hard: bool = False) -> None:
    seeds = range(first_seed, first_seed + shops)
    for heading, kinds in (("Planted story", STORIES), ("No story, but", NO_STORIES)):
        means = [np.mean([outcome(kind, seed, hard) for seed in seeds], axis=0) for kind in kinds]
        table = pd.DataFrame(means, kinds, ["Right", "Told by Θ̂"])
        table.loc["all"] = table.mean()
        table = table if kinds is STORIES else table[["Right"]]
        print(markdown(table.map("{:.0%}".format).reset_index(names=heading)), end="\n\n")


if __name__ == "__main__":
    with one_blas_thread():
        numbers = (int(each) for each in sys.argv[1:] if each != "--small")
        main(*numbers, hard="--small" in sys.argv)
