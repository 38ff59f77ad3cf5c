import re

import pytest

from hicoab_core.present.reports.outputs import OUTPUTS
from hicoab_core.present.reports.story import Brief
from tests.study import awkward_shop

OUTSIDE_THEIR_FRAME = """() => [...document.querySelectorAll(".chart")].flatMap(chart => {
    const frame = chart.getBoundingClientRect();
    return [...chart.querySelectorAll(".ytick text, .xtick text")].filter(label => {
        const box = label.getBoundingClientRect();
        return box.width && (box.left < frame.left - 1 || box.right > frame.right + 1);
    }).map(label => label.textContent);
})"""


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    """The report opened from disk, with every request that it tried and every complaint."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_bytes(OUTPUTS[".html"].report(awkward_shop.whole(), Brief()))
    # The page's own policy would stop a request before it could be seen here.
    context = browser.new_context(bypass_csp=True, offline=True)
    context.set_default_timeout(60_000)
    trouble = []
    beyond = re.compile(rf"^(?!{re.escape(path.as_uri())}$|data:|blob:)")
    context.route(beyond, lambda route: (trouble.append(route.request.url), route.abort()))
    context.route_web_socket(beyond, lambda socket: trouble.append(socket.url))
    page = context.new_page()
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.goto(path.as_uri(), wait_until="networkidle")
    yield page, trouble
    context.close()


def test_every_chart_is_drawn_and_answers_the_pointer_with_no_request(opened):
    page, trouble = opened
    charts = page.locator(".chart")
    assert charts.count() == page.locator(".chart:has(.main-svg .trace)").count() > 8
    # Plotly lays a pane over its marks to catch the pointer, hence the force.
    charts.locator(".barlayer .point").first.hover(force=True)
    page.locator(".hoverlayer .hovertext").first.wait_for()
    assert not page.locator('.modebar-btn[data-title*="cloud" i]').count()
    assert page.pdf().startswith(b"%PDF")
    assert trouble == []


def test_names_are_drawn_whole_and_as_text(opened):
    page, _ = opened
    labels = " ".join(page.locator(".ytick text").all_text_contents())
    assert [
        name for name in (*awkward_shop.STORES, "<b>x</b>", "$2 for $3") if name not in labels
    ] == []
    assert not page.locator("main b, main i, main img, main svg a").count()
    assert page.evaluate(OUTSIDE_THEIR_FRAME) == []
