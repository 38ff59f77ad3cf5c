"""Names that look like formulas, HTML, Markdown or LaTeX."""

import csv
import re

import pytest

from hicoab_core.ui.steps import STEPS

# What the awkward names would become if they were read as markup.
MARKUP = 'img[src$="y"], .katex, b:text-is("x"), tspan[style*="bold"]:text-is("x")'


@pytest.mark.slow
def test_awkward_names_stay_text_on_every_page(visitor, awkward_files, awkward_names):
    visitor.arrive("Data")
    visitor.read_sales(*awkward_files)
    visitor.go("Fit")
    visitor.press("Fit the model", until="Predicted against actual")
    visitor.go("Replay")
    visitor.replay_briefly(from_week=34)
    seen = {}
    for name in STEPS:
        visitor.go(name)
        assert visitor.page.locator(MARKUP).count() == 0, name
        seen[name] = visitor.main.inner_text().replace("\u2060", "")
        assert "\\" not in seen[name] and "&#" not in seen[name] and "&lt;" not in seen[name], name
    assert awkward_files[0].stem in seen["Home"]
    visitor.go("Factors")
    visitor.main.get_by_role("tab", name="Explore").click()
    visitor.see("of sales.")
    assert visitor.page.locator(MARKUP).count() == 0
    visitor.main.get_by_role("tab", name="Loadings").click()
    awkward = re.compile("|".join(map(re.escape, awkward_names)))
    visitor.main.locator(".ytick text").get_by_text(awkward).first.wait_for()
    assert visitor.page.locator(MARKUP).count() == 0

    visitor.go("Plan")
    visitor.main.get_by_role("tab", name="Line by line").click()
    visitor.main.get_by_test_id("stDataFrame").first.hover()
    assert not visitor.main.get_by_role("button", name="Download as CSV").count()
    rows = csv.DictReader(visitor.download("Download every change").open(encoding="utf-8-sig"))
    assert {row["Location"] for row in rows} == {"'=1+1", *awkward_names[1:]}
