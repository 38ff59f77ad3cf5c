"""Follow each how-to of the contributor's guide on a copy of the source, and try the result."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CHECKS = Path(__file__).with_name("after_the_steps.py")


def insert(path, text, after=None):
    """Put `text` after the one match of the pattern `after`, or else at the end of the file."""
    source = path.read_text("utf-8")
    (end,) = [found.end() for found in re.finditer(after, source)] if after else [len(source)]
    path.write_text(source[:end] + text + source[end:], "utf-8")


def add_a_column_role(package):
    role = '    "bottle_fee": Role("Bottle fee", "figure"),\n'
    insert(package / "sales/roles/table.py", role, after=r"\nROLES = \{\n")
    insert(package / "sales/words.toml", "bottle_fee = 'flaschenpfand'\n", after=r"\n\[names\]\n")
    guess = '    for c in guess.candidates("bottle_fee"): guess.offer(c, "bottle_fee")\n'
    insert(package / "sales/roles/measures.py", guess, after=r"    _guess_by_name\(guess.*\n")
    use = '    price = price - stated.get("bottle_fee", 0)\n'
    insert(package / "sales/rows/money.py", use, after=r"price, units, revenue = \(stated.*\n")


def add_a_model_term(package):
    insert(package / "demand/priors.py", "CUBE_SPREAD, CUBE = Spread(0.01, 0.01), 3\n")
    term = 'Term("price cubed", "price", priors.CUBE_SPREAD, lambda line: line.move**priors.CUBE)'
    insert(package / "demand/terms.py", f'TERMS["price cubed"] = {term}\n')


def add_a_plan_rule(package):
    """The code is the guide's own."""
    section = (ROOT / "docs/contributing.md").read_text("utf-8").partition("**A plan rule**")[2]
    field, writer = map(textwrap.dedent, re.findall(r"```python\n(.*?) *```", section, re.S)[:2])
    insert(package / "planning/rules.py", f"    {field}", after=r"    firm_band: bool = False\n")
    clauses = package / "planning/clauses.py"
    insert(clauses, writer, after=r"\n(?=CLAUSE_WRITERS)")
    insert(clauses, "    _no_rises,\n", after=r"    # Rules on prices and promotions\n")


def add_results_of_a_study(package):
    members = """
    remark: str | None = field(default=None, metadata=stored_while(lambda recipe: recipe.reward))

    @cached_while(lambda study: study.recipe.reward)
    def token(self) -> object:
        return object()
"""
    insert(package / "study/study.py", members, after=r"\n(?=    def __post_init__)")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """What pytest says of `after_the_steps.py`, run on the changed copy."""
    copy = tmp_path_factory.mktemp("source")
    package = shutil.copytree(ROOT / "hicoab_core", copy / "hicoab_core")
    for steps in (add_a_column_role, add_a_model_term, add_a_plan_rule, add_results_of_a_study):
        steps(package)
    script = f"import hicoab_core, pytest; pytest.main(['-rA', '--tb=short', {str(CHECKS)!r}])"
    paths = os.pathsep.join(map(str, (copy, ROOT)))
    environment = os.environ | {"PYTHONPATH": paths, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=copy, env=environment, capture_output=True, text=True
    )
    return run.stdout + run.stderr


@pytest.mark.parametrize("check", re.findall(r"^def test_(\w+)", CHECKS.read_text("utf-8"), re.M))
def test_after_the_steps(check, report):
    assert re.search(rf"^PASSED .*::test_{check}$", report, re.M), report
