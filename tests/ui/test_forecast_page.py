from hicoab_core.present import formats, text


def choose(app, label, option):
    return next(box for box in app.selectbox if box.label == label).select(option).run()


def test_the_page_shows_the_study_s_forecast_of_what_is_chosen(open_page, fitted_shop):
    table, history = fitted_shop.forecast(service_level=0.95), fitted_shop.history
    app = open_page("Forecast", fitted_shop)
    assert text.markdown(formats.number(table["units"].sum())) in app.header[0].value
    line = table[
        (table["product"] == table["product"][0]) & (table["location"] == table["location"][0])
    ]
    name = history.product_names[history.products.index.get_loc(table["product"][0])]
    app = choose(choose(app, "Product or category", name), "Location", history.location_names[0])
    assert app.dataframe[0].value["Stock needed"].tolist() == line["stock_needed"].tolist()
    assert not app.error


def test_a_file_that_cannot_be_read_is_explained(open_page, fitted_shop):
    app = choose(open_page("Forecast", fitted_shop), "Under", "A file of actions")
    app.file_uploader[0].set_value(("next.csv", b"colour\nred\n", "text/csv")).run()
    assert "next" in app.error[0].value
