"""`hicoab forecast`."""

from pathlib import Path

import click

from hicoab_core.cli import console


@click.command("forecast")
@console.study_argument
@click.option("--periods", type=int, metavar="N", help="By default 28 days, 13 weeks or 3 months.")
@click.option("--actions", type=console.INPUT_FILE, help="Shelves and prices, as for predict.")
@click.option("--plan", is_flag=True, help="Forecast under the plan, not today's shelves.")
@click.option("--service-level", default=0.9, help="The chance that stock_needed is enough.")
@console.table_option(metavar="OUT.csv", help="The table to write: a row for each line.")
@console.json_option
def command(
    study_file: Path,
    periods: int | None,
    actions: Path | None,
    plan: bool,
    service_level: float,
    output: Path,
    as_json: bool,
) -> None:
    """Forecast each product's units at each location, with an 80% interval and the stock needed."""
    from hicoab_core.cli.answers import statement
    from hicoab_core.forecasts.forecaster import LINE
    from hicoab_core.present.sentences import forecast as words
    from hicoab_core.study.study import Study

    with console.progress_bar() as progress:
        study = Study.open(study_file).fitted(progress, "lines")
    forecast = study.sales_forecast(periods, actions, plan)
    console.write_table(output, forecast.table(service_level))
    (record,) = forecast.table(service_level, ()).to_dict("records")
    record |= zip(("wape", "simple_wape"), forecast.forecaster.errors(LINE), strict=True)
    assumed = words.assumptions(forecast, study.saved_calendar is not None)
    notes = [assumed, words.accuracy(forecast), words.NO_ORDERING]
    record |= {"service_level": service_level, "notes": notes, "simulated": study.history.simulated}
    for key in forecast.lines.columns.intersection([*LINE, "category"] if as_json else []):
        record[f"by_{key}"] = forecast.table(service_level, [key]).to_dict("records")
    interval = f"(80% range: {record['low']:,.0f} to {record['high']:,.0f})."
    told = statement(study, [f"{words.headline(forecast, {})} {interval}"], [], notes)
    console.emit(record, f"{told.text}\n\nWrote {output}.", as_json)
