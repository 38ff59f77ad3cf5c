"""Refreshes, restarts and neighbours."""

import re

import pytest

from hicoab_core.study.study import Study


@pytest.fixture(scope="module")
def saved_study(awkward_files, tmp_path_factory):
    sales, products, stores = awkward_files
    path = tmp_path_factory.mktemp("saved") / "shop.hicoab"
    Study.read(sales, products=products, locations=stores).fitted().save(path)
    return path


def open_loadings(visitor):
    visitor.main.get_by_role("tab", name="Loadings").click()
    visitor.see("Every loading")


def test_work_outlasts_a_refresh_and_a_restart_and_stays_private(server, new_visitor, saved_study):
    owner, neighbour = new_visitor(), new_visitor()
    owner.open_study(saved_study)
    owner.go("Factors")
    open_loadings(owner)
    owner.press("Rename", until="Save name")
    owner.page.get_by_label("Name this factor", exact=True).fill("Our secret")
    owner.press("Save name", until="1 · Our secret")

    owner.arrive("Factors")
    open_loadings(owner)
    owner.see("1 · Our secret")
    assert "Our secret" in owner.main.inner_text()
    neighbour.page.goto(owner.page.url)
    assert neighbour.headline() == "Start with some sales"

    server.restart()
    neighbour.arrive("Factors")
    assert neighbour.headline() == "Start with some sales"
    owner.arrive("Factors")
    open_loadings(owner)
    owner.see("1 · Our secret")
    assert "Our secret" in owner.main.inner_text()
    assert Study.open(owner.download("Download study")).loading_names[0] == "Our secret"


@pytest.mark.slow
def test_a_replay_outlasts_a_change_of_page_and_a_refresh_until_cancelled(visitor, saved_study):
    visitor.open_study(saved_study)
    visitor.go("Replay")
    visitor.unfold("Settings")
    visitor.fill("Trials", 10_000)
    visitor.press("Apply and replay", until="Replaying history")
    visitor.go("Fit")
    assert "Replaying history" in visitor.sidebar.inner_text()
    visitor.arrive("Replay", wait_for_jobs=False)
    visitor.main.locator(".st-key-gain-so-far path.js-line").first.wait_for(state="attached")
    visitor.press("Cancel", until="Stopped. Nothing was changed.")


def test_unticking_a_product_answers_a_what_if_that_outlasts_a_refresh(visitor, saved_study):
    visitor.open_study(saved_study)
    visitor.go("Plan")
    visitor.main.get_by_role("tab", name="What if").click()
    visitor.see("Start again")
    visitor.toggle_stock(0)
    visitor.see(re.compile(r"These shelves (should|may) earn|cannot show what these shelves"))
    answer = visitor.main.get_by_role("heading", level=3).first.inner_text()
    visitor.arrive("Plan")
    visitor.main.get_by_role("tab", name="What if").click()
    visitor.see(answer)


def test_the_printed_link_shows_any_browser_the_studies(server, new_visitor, saved_study):
    maker, other = new_visitor(), new_visitor()
    maker.open_study(saved_study)
    maker.press("Rename", until="Name of the study")
    maker.page.get_by_label("Name of the study").fill("Spring range")
    maker.press("Save name", until="Spring range")
    other.arrive()
    other.see("made in another browser")
    assert "Spring range" not in other.main.inner_text()
    other.page.goto(server.link)
    row = other.main.locator('[class*="st-key-study-row"]').filter(has_text="Spring range")
    row.get_by_role("button", name="Open").click()
    other.see("Start another study")
    assert "key=" not in other.page.url
    address = other.page.url
    other.press("Copy", until="(copy)")
    other.main.get_by_role("button", name="Open").first.click()
    other.sidebar.get_by_text("(copy)").wait_for()
    other.page.goto(address)
    other.sidebar.get_by_text("Spring range", exact=True).wait_for()
