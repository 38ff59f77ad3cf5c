"""`hicoab test design`, `read` and `stop`."""

import warnings
from pathlib import Path
from typing import Any

import click

from hicoab_core.cli import console, later, rewriting
from hicoab_core.errors import InputError


@click.group("test")
def command() -> None:
    """Design a randomised test in the shops, and read it."""


@command.command()
@console.study_argument
@click.option("--periods", type=int, metavar="N", help="How long the test runs.")
@click.option("--locations", type=int, metavar="K", help="The most locations that get the change.")
@click.option("--leave-out", multiple=True, metavar="ID", help="A location that takes no part.")
@click.option("--delay", type=int, metavar="N", help="Periods to wait before starting.")
@click.option("--seed", type=int, metavar="S", help="Which random draw to use.")
@click.option(
    "--subject",
    type=click.Choice(["plan", "prices", "range", "calendar"]),
    help="Test the plan or the saved calendar, or make a small trial of prices or of the range.",
)
@click.option(
    "--design",
    type=click.Choice(["whole", "decisions", "best"]),
    help="Test all changes at once (the default), each decision on its own, or whichever is best.",
)
@click.option("--zones", metavar="COLUMN", help="Keep prices alike within these groups of stores.")
@click.option("--switches", type=int, metavar="N", help="The most times that a shelf may change.")
@click.option("--holdouts", type=int, metavar="N", help="Locations to leave alone for a year.")
@click.option("--scenario", metavar="NAME", help="Test this saved scenario.")
@console.table_option(metavar="SCHEDULE.csv", help="The table to write: every shelf, every period.")
@console.json_option
def design(study_file: Path, output: Path, as_json: bool, **choices: Any) -> None:
    """Design a test of the saved plan, and store it in STUDY.

    With no saved plan, a practical one is made. Where prices never moved, they get a small trial.
    """
    import numpy as np

    from hicoab_core.cli.answers import statement
    from hicoab_core.present.sentences import shop_tests as words
    from hicoab_core.present.tables import shop_tests as tables

    before = rewriting.open_to_rewrite(study_file)
    with console.progress_bar() as progress:
        study = before.with_test(progress=progress, **console.given(**choices))
    history, shop_test = study.history, study.shop_tests[-1]
    console.write_table(output, study.schedule())
    study.save(study_file)

    doubts = words.design_doubts(history, shop_test)
    if before.shop_test is not None and not before.shop_test.over:
        fate = "stays in the ledger as stopped" if before.shop_test.readout else "is discarded"
        doubts.append(f"This test takes the place of the unfinished one, which {fate}.")
    ends = shop_test.first_period(history) + np.array([0, shop_test.periods - 1])
    record = {
        "design": shop_test.design,
        "reason": shop_test.layout.reason,
        "subject": shop_test.subject,
        "measure": shop_test.measure,
        "periods": shop_test.periods,
        **dict(zip(("first_period", "last_period"), history.period_labels(ends), strict=True)),
        "predicted": shop_test.promised.estimate,
        "power": shop_test.power,
        "detectable": shop_test.detectable,
        "may_cost": shop_test.may_cost,
        "alternatives": shop_test.alternatives.to_dict("records"),
    } | tables.decision_records(history, shop_test)
    advice = words.design_detail(history, shop_test)
    sentences = words.design_headline(history, shop_test) + ".", advice
    told = statement(study, sentences, words.design_figures(history, shop_test), doubts)
    table = (tables.decisions if shop_test.decisions else tables.alternatives)(history, shop_test)
    ending = f"{table.to_string(index=False)}\n\nWrote the schedule to {output}, and "
    ending += f"stored the test in {study_file}."
    console.emit(record | {"advice": advice} | told.record, f"{told.text}\n\n{ending}", as_json)


@command.command()
@console.study_argument
@click.argument("files", metavar="FILE...", nargs=-1, type=console.INPUT_FILE)
@later.replace_option
@console.json_option
def read(study_file: Path, files: tuple[Path, ...], replace: bool, as_json: bool) -> None:
    """Add the test's sales to STUDY, read the test, and refit.

    It is safe to look before the end. With no FILE, read the sales that STUDY already has.
    """
    from hicoab_core.cli.answers import statement
    from hicoab_core.present.sentences import shop_tests as words
    from hicoab_core.present.tables import shop_tests as tables
    from hicoab_core.shop_tests.inference import LiftInterval

    before = rewriting.open_to_rewrite(study_file)
    with console.progress_bar() as progress, warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", UserWarning)
        with later.flagless_errors():
            study = before.with_test_sales(files, progress, replace=replace)
    if study is not before:
        study.save(study_file)
    history, shop_test = study.history, study.shop_tests[-1]
    readout = shop_test.readout
    notes = [str(warning.message) for warning in raised if warning.category is UserWarning]
    notes += [note for note in later.new_warnings(before, study) if note not in notes]
    lifts = readout.lifts if readout else {}
    lift = lifts.get(shop_test.measure, LiftInterval())
    record = {
        "lift": lift.estimate,
        "lift_low": lift.low,
        "lift_high": lift.high,
        "confidence": readout and readout.confidence,
        "followed": readout and readout.followed,
        "outcome": readout.outcome if readout else "unclear",
        "complete": bool(readout and readout.complete),
        "periods": readout.periods if readout else 0,
        "measure": shop_test.measure,
        "predicted": shop_test.promised.estimate,
        "lifts": {name: vars(each) for name, each in lifts.items()},
    } | tables.decision_records(history, shop_test)
    if readout is None:
        headline, advice = words.waiting_headline(history, shop_test), "It is too early to read it."
    else:
        headline = words.ledger_headline(history, [shop_test])
        advice = words.advice(history, shop_test, readout)
        notes += readout.notes
    stats = words.result_figures(history, shop_test, readout) if readout else ()
    told = statement(study, (headline + ".", advice), stats, notes)
    table = tables.decisions(history, shop_test).to_string(index=False)
    shown = f"{told.text}\n\n{table}" if shop_test.decisions else told.text
    console.emit(record | {"advice": advice} | told.record, shown, as_json)


@command.command()
@console.study_argument
def stop(study_file: Path) -> None:
    """End the test in STUDY early, so that later sales do not count as part of it.

    The ledger keeps what has been read. A test with no reading leaves it, so a copy is saved first.
    """
    from hicoab_core.shop_tests.standing import stopped

    study = rewriting.open_to_rewrite(study_file)
    if study.shop_test is None or study.shop_test.over:
        raise InputError(f"No test is running in {study_file}.")
    told = "Stopped the test. It stays in the ledger as it stands."
    if study.shop_test.readout is None:
        copy = rewriting.keep_copy(study_file)
        told = (
            f"Discarded the test from {study_file}, as it had no sales to read yet. It is kept in "
            f"{copy}: if it ran in the shops, read its sales there (hicoab test read)."
        )
    study.with_shop_tests(stopped(study.shop_tests)).save(study_file)
    click.echo(console.harmless(f"{told} Restore the shelves that it changed."))
