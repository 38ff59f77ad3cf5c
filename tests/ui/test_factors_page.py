from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hicoab_core.factors.spec import FactorSpec
from hicoab_core.sales.account import Reading
from tests.factors import posh_shop


@pytest.fixture
def open_tab(open_page):
    def opened(name, study):
        app = open_page("Factors", study, name)
        assert not app.error
        return app

    return opened


def words(app):
    return " ".join(each.value for each in (*app.markdown, *app.caption))


@pytest.mark.slow
def test_the_page_opens_with_the_leading_factor_which_can_be_renamed(
    open_page, current_study, press
):
    app = open_page("Factors", posh_shop.fitted())
    assert app.header[0].value == "Oak sells more in Posh stores"
    app.text_input[0].set_value("$2 for $3")
    assert press(app, "Save name").header[0].value == r"\$2 for \$3"
    assert current_study(app).recipe.factors.names == {"Oak by store type": "$2 for $3"}
    assert current_study(app).fit is posh_shop.fitted().fit


def test_a_file_that_is_no_map_is_refused_and_the_page_goes_on(open_page, current_study, press):
    app = open_page("Factors", posh_shop.fitted())
    app.toggle[0].set_value(True).run()
    app.file_uploader[0].set_value(("map.json", b"[1, 2]", "application/json")).run()
    assert "GeoJSON" in press(app, "Draw this map").error[0].value
    assert current_study(app).geojson == b""
    assert "next-Replay" in [button.key for button in app.button]


def test_products_and_stores_have_profiles(open_tab):
    app = open_tab("Explore", posh_shop.fitted())
    assert "It is now in" in words(app) and app.get("plotly_chart")
    app.session_state["factors-tab"] = "Explore"
    app.selectbox[0].set_value(("location", 0)).run()
    assert "Its group is “Posh stores”" in words(app) and "buys Oak" in words(app)


def test_a_response_is_shown(open_tab):
    study = posh_shop.sensitive_shop()[0]
    app = open_tab("Factors", study)
    assert [each.value for each in app.subheader] == ["Tastes", "Responses"]
    assert not app.toggle[1].set_value(True).run().exception


def test_saved_groups_are_kept_until_the_user_goes_back(open_tab, current_study, press):
    study = posh_shop.fitted()
    mine = replace(study.recipe, factors=FactorSpec(groups={"Mine": ("B",)}))
    app = open_tab("Store groups", study.with_recipe(mine))
    for label, groups in (("Save the groups", 3), ("Go back to the suggested groups", 0)):
        app.session_state["factors-tab"] = "Store groups"
        press(app, label)
        assert len(current_study(app).recipe.factors.groups) == groups


def test_words_from_names_are_offered_for_confirming(open_page, current_study, press):
    study = posh_shop.fitted()
    names = tuple(f"{brand} {at}" for at, brand in enumerate(study.history.products["brand"]))
    products = study.history.products.assign(brand=pd.NA)
    history = replace(study.history, products=products, product_names=names)
    app = open_page("Factors", replace(study, reading=Reading.of(history)))
    assert app.header[0].value == "“Oak” products sell more in Posh locations"
    app.pills[0].set_value(["Ash"])
    assert current_study(press(app, "Use these words")).recipe.factors.words == ("Ash",)
    assert "“Oak”" not in app.header[0].value


def test_with_no_factor_the_page_says_what_would_help_and_opens_on_profiles(open_page, fitted_shop):
    app = open_page("Factors", fitted_shop)
    assert app.header[0].value.startswith("No clear difference")
    assert "a year of sales" in words(app) and "of sales." in words(app)


def test_raw_loadings_do_not_borrow_the_names_of_rotated_factors(open_tab, fitted_shop):
    app = open_tab("Raw loadings", fitted_shop.with_loading_names(["Mine"]))
    assert "Mine" in app.pills[0].options[0]
    app.session_state["factors-tab"] = "Raw loadings"
    app.toggle(key="raw_factors").set_value(True).run()
    assert "Mine" not in app.pills[0].options[0]


def test_a_model_that_is_the_same_everywhere_says_so_in_its_raw_loadings(open_tab, fitted_shop):
    theta = np.zeros_like(fitted_shop.fit.theta)
    theta[:, 0] = -np.linspace(1, 0.1, len(theta)) / 3
    study = replace(fitted_shop, fits={"lines": replace(fitted_shop.fit, theta=theta)})
    assert "everywhere" in open_tab("Raw loadings", study).pills[0].options[0]
    assert study.loadings.varimax.context_side[0, 0] > 0
