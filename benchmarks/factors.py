"""How often the factors tell a planted story, and how often they invent one.

Run as `python -m benchmarks.factors [SHOPS] [FIRST_SEED]`, with that many shops of each kind.
"""

import sys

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
    """Where stores do have tastes of their own, a list of them is true, but a reason is not."""
    allowed = "location" if "own tastes" in kind else None
    return any(factor.condition.kind != allowed for factor in factors.found)


def is_right(kind: str, seed: int, hard: bool) -> bool:
    study, story = planted_shop(kind, seed, hard)
    factors = study.factors
    if story is None:
        return not invented(factors, kind)
    return bool(factors.found) and factors.found[0].steady and tells(factors.found[0], story)


def main(shops: int = 40, first_seed: int = 1000) -> None:
    seeds = range(first_seed, first_seed + shops)
    for heading, kinds in (("Planted story", STORIES), ("No story, but", NO_STORIES)):
        right = {
            size: [sum(is_right(kind, seed, hard) for seed in seeds) / shops for kind in kinds]
            for size, hard in (("Ordinary shops", False), ("Small shops, weak stories", True))
        }
        table = pd.DataFrame(right, kinds)
        table.loc["all"] = table.mean()
        print(markdown(table.map("{:.0%}".format).reset_index(names=heading)), end="\n\n")


if __name__ == "__main__":
    with one_blas_thread():
        main(*map(int, sys.argv[1:]))
