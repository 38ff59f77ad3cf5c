from dataclasses import replace

from hicoab_core.lab import pricing_simulation
from hicoab_core.replay.results import ReplaySpec


def test_an_experiment_runs_without_sales_and_keeps_its_findings(
    open_page, finish_jobs, monkeypatch
):
    monkeypatch.setattr(pricing_simulation, "PERIODS", 30)
    app = open_page("Lab")
    app.number_input(key="runs-lab-pricing").set_value(1)
    finish_jobs(app.button(key="lab-run").click().run())
    assert "had the least regret" in app.header[0].value
    assert set(app.dataframe[0].value["Policy"]) == {"HiCCAB", "ILQX", "Greedy least squares"}

    assert not app.pills(key="lab-choice").set_value("arms").run().dataframe
    assert app.pills(key="lab-choice").set_value("pricing").run().dataframe


def test_the_winning_variant_is_offered_in_the_papers_replay(
    open_page, finish_jobs, current_study, press, corner_shop
):
    recipe = replace(corner_shop.recipe, method="paper", replay=ReplaySpec(trials=1))
    app = open_page("Replay", corner_shop.with_recipe(recipe).replayed())
    published = current_study(app).replay
    (choice,) = (box for box in app.selectbox if box.label == "Algorithm")
    choice.set_value("optimistic-blend")
    study = current_study(finish_jobs(press(app, "Apply and replay")))
    assert 'variant = "optimistic-blend"' in study.recipe.to_toml()
    assert study.replay.exploring.all() and not published.exploring.all()
    assert study.replay.gain != published.gain
