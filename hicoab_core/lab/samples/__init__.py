"""The simulated samples, each one call away from a study."""

from dataclasses import dataclass, replace

from hicoab_core.errors import InputError
from hicoab_core.evidence.fit import Method
from hicoab_core.lab.samples.folders import SHIPPED, sample_files
from hicoab_core.progress import Progress, silent
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study


@dataclass(frozen=True)
class Sample:
    key: str
    title: str
    description: str


SAMPLES = {
    sample.key: sample
    for sample in (
        Sample(
            "noodles",
            "Noodle seller",
            "176 products in 13 flavours, 30 on the home page at a time, "
            "sold in 31 regions for 456 days. The aim is revenue.",
        ),
        Sample(
            "manicure",
            "Manicure shop",
            "84 designs in 10 colours, with discounts and costs, "
            "sold in 4 regions for 451 days. The aim is profit.",
        ),
        Sample(
            "grocer",
            "Grocer",
            "32 products in 4 aisles, with costs, features and price cuts, "
            "sold in 12 towns for 104 weeks. See which promotions pay.",
        ),
    )
}


def sample_study(key: str, method: Method = "lines", progress: Progress = silent) -> Study:
    """A sample, read with its recipe and marked as simulated, but not yet fitted."""
    if key not in SAMPLES:
        raise InputError(f"There is no sample called '{key}'. Choose from {', '.join(SAMPLES)}.")
    progress(0.0, "Preparing the sample")
    recipe = replace(Recipe.from_toml((SHIPPED / key / "recipe.toml").read_bytes()), method=method)
    sales, products, regions = sample_files(key)
    study = Study.read(sales, recipe, products, regions, progress)
    history = replace(study.history, name=SAMPLES[key].title, simulated=True)
    return Study(replace(study.reading, history=history), recipe)
