"""No module imports itself by way of others, even for type checking alone."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def test_imports_form_no_circle():
    graph = grimp.build_graph("hicoab_core", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(f"A circle of imports: {' ← '.join(error.args[1])}")
