from dataclasses import dataclass, replace

import pytest

from hicoab_core import InputError, Recipe
from hicoab_core.features.context_spec import ContextSpec
from hicoab_core.planning.rules import CategoryLimit, PlanSpec, Rules
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.study.recipe import FitSpec
from hicoab_core.study.storage.recipe_tables import from_table, to_table


def test_an_empty_file_is_the_default_recipe():
    assert Recipe.from_toml("") == Recipe.from_toml(Recipe().to_toml()) == Recipe()


def test_every_kind_of_choice_survives_toml():
    rules = Rules(
        slots=3,
        must_stock=("007", '"quoted"\n'),
        category_limits=(CategoryLimit("a.b", "牛肉面", 1), CategoryLimit("c", most=2)),
        promotion_costs={"end cap": 2.5},
    )
    recipe = Recipe(
        method="paper",
        intake=IntakeOptions(roles={"Unit [£]": "price"}, only={"Aisle": ("1", "2")}),
        contexts=ContextSpec(month=False, columns=(), events={"Sale": ("06-18",)}),
        fit=FitSpec(penalty=1e-9),
        plan=PlanSpec(rules),
    )
    assert Recipe.from_toml(recipe.to_toml()) == recipe


def test_what_people_type_is_understood():
    typed = "\ufeff[fit]\npenalty = 2\n[contexts.events]\nSale = [2024-06-18]\n".encode()
    recipe = Recipe.from_toml(typed)
    assert repr(recipe.fit.penalty) == "2.0"
    assert recipe.contexts.events == {"Sale": ("2024-06-18",)}


@dataclass(frozen=True)
class Inner:
    limit: int | None = None
    step: float = 1.0


@dataclass(frozen=True)
class Outer:
    inner: Inner = Inner(limit=5)


def test_an_unset_choice_does_not_come_back_as_its_default():
    unset = Outer(Inner(limit=None))
    assert from_table(Outer, to_table(unset)) == unset
    assert from_table(Outer, {"inner": {"step": 2}}) == Outer(replace(Outer().inner, step=2.0))


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("metod = 'paper'", "metod is not a known key. Did you mean method?"),
        ("[plan.rules]\nzzz = 1", "plan.rules.zzz is not a known key. The keys here are slots,"),
        ("method = 'ridge'", 'method must be one of "lines", "paper", not "ridge"'),
        ("[fit]\npenalty = '1'", 'fit.penalty must be a number, not "1"'),
        ("[fit]\npenalty = nan", "fit.penalty must be a number, not nan"),
        ("[fit]\npenalty = 1" + "0" * 400, "fit.penalty must be a number"),
        ("[fit]\npenalty = -1", "under [fit]: The penalty is -1.0"),
        ("[fit]\nseed = true", "fit.seed must be a whole number, not true"),
        ("[fit]\nexact_loo = 1", "fit.exact_loo must be true or false, not 1"),
        ("fit = 3", "fit must be a table, not 3"),
        ("[plan.rules]\nexcluded = 'a'", "plan.rules.excluded must be a list in square brackets"),
        ("[plan.rules]\nexcluded = ['a', 7]", "plan.rules.excluded[2] must be text in quotes"),
        ("format = 2\nlater = 1", "written by a newer HiCCAB"),
        ("format = 'one'", "format must be a whole number"),
        ("method = ", "not valid TOML"),
        ("a = " + "[" * 5000, "not valid TOML"),
        (b"\xff\xfe", "not UTF-8"),
        (" " * 2**21, "over 1 MB"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_faulty_recipe_is_refused_by_name_and_key(toml, message):
    with pytest.raises(InputError) as refusal:
        Recipe.from_toml(toml, "mine.toml")
    assert str(refusal.value).startswith("Cannot use mine.toml: ")
    assert message in str(refusal.value)
