from dataclasses import replace

import pytest

from benchmarks.review import PLANTED, simulate
from benchmarks.shops.ledger import as_files
from hicoab_core.evidence.verdict import Assessment, Check
from hicoab_core.lab.shops.shop import open_shop
from hicoab_core.lab.shops.spec import ShopSpec
from hicoab_core.sales.files.sources import Source
from hicoab_core.study.recipe import FitSpec
from hicoab_core.study.study import Study


def upload(app, label, name, content):
    uploader = next(each for each in app.file_uploader if each.label.startswith(label))
    return uploader.set_value((name, content, "application/octet-stream")).run()


@pytest.mark.parametrize("page", ["Fit", "Factors", "Replay"])
def test_a_page_with_no_sales_leads_to_them(open_page, page):
    app = open_page(page)
    assert app.header[0].value == "Start with some sales"
    assert app.button[0].label == "Upload sales"


def test_a_saved_study_reopens_with_its_fit(open_page, finish_jobs, current_study, fitted_shop):
    app = finish_jobs(upload(open_page("Home"), "A study", "x.hicoab", fitted_shop.to_bytes()))
    assert (current_study(app).fit.theta == fitted_shop.fit.theta).all()
    assert "Work out what to do" in [button.label for button in app.button]


def test_a_damaged_study_gets_a_message_and_the_open_one_stays(
    open_page, finish_jobs, current_study, fitted_shop
):
    app = open_page("Home", fitted_shop)
    finish_jobs(upload(app, "A study", "x.hicoab", fitted_shop.to_bytes()[:-500]))
    assert "damaged" in app.error[0].value
    assert current_study(app) is fitted_shop


@pytest.mark.slow
def test_a_recipe_applies_to_a_longer_file(
    open_page, finish_jobs, current_study, press, corner_shop
):
    recipe = replace(corner_shop.recipe, fit=FitSpec(penalty=0.01))
    files = as_files(
        open_shop(ShopSpec("logit", seed=1, stores=4, products=10, slots=6, periods=44))
    )
    app = upload(open_page("Home"), "Recipe", "r.toml", recipe.to_toml().encode())
    for label, name in zip(["Sales", "Product", "Location"], files, strict=True):
        upload(app, label, name, files[name])
    study = current_study(finish_jobs(press(app, "Read and fit")))
    assert (study.history.period_count, study.fit.penalty) == (44, 0.01)


def test_an_unsupported_gain_is_not_shown(open_page, finish_jobs, fitted_shop):
    planned = fitted_shop.best_planned()
    failed = Assessment((Check("Real?", "fail", "No."),))
    app = open_page("Home", replace(planned, plan=replace(planned.plan, assessment=failed)))
    app = finish_jobs(app)
    assert not app.metric and not app.table
    assert any("would teach most" in each.value for each in app.caption)


def test_the_scheduler_setting_reaches_background_work(open_page, finish_jobs, press, corner_shop):
    app = open_page("Home", corner_shop)
    app.text_input[-1].set_value("nonsense://127.0.0.1")
    press(app, "Save address").switch_page("pages/Fit.py").run()
    assert "nonsense" in finish_jobs(press(app, "Fit the model")).error[0].value


def test_a_sample_becomes_a_new_practical_study_and_goes_on_to_its_replay(
    open_page, finish_jobs, workspace_of, press, fitted_shop, monkeypatch
):
    replaying = []
    monkeypatch.setattr("hicoab_core.ui.home.sample_study", lambda key, progress: fitted_shop)
    monkeypatch.setattr("hicoab_core.ui.home.launch_replay", lambda w, _: replaying.append(w))
    app = open_page("Home", fitted_shop)
    before = workspace_of(app)
    finish_jobs(press(app, "Try the noodle seller"))
    assert before.study() is fitted_shop
    assert replaying == [workspace_of(app)]
    assert workspace_of(app).study().plan.spec.practical


def test_findings_show_as_soon_as_the_sales_are_read(open_page):
    shop, _ = PLANTED["A product priced below cost"]
    sales = simulate(replace(shop, planted="A product priced below cost"), seed=0)
    app = open_page("Home", Study.read(Source("sales.csv", sales.to_csv(index=False).encode())))
    assert app.header[0].value == "What your sales show"
    assert any(each.value.startswith("#### Selling Item 0 at or below") for each in app.markdown)
    assert len(app.get("plotly_chart")) == 1
