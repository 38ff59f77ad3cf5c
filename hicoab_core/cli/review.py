"""`hicoab review`."""

from pathlib import Path

import click

from hicoab_core.cli import console

_KEYS = ("kind", "sentence", "products", "money", "measure", "detail", "next_step")


@click.command("review")
@console.study_argument
@console.json_option
def command(study_file: Path, as_json: bool) -> None:
    """Say what the sales show about the shop, starting with what matters most in money.

    The review covers what changed, price changes, margin leaks, busy times, seasons and what sells
    together. These are measurements, so they hold even where no plan is supported.
    """
    from hicoab_core.cli.answers import statement
    from hicoab_core.review.findings import NOTHING_CLEAR
    from hicoab_core.study.study import Study

    study = Study.open(study_file)
    review = study.review()
    paragraphs = [
        f"{number}. {each.sentence} {each.detail} Next: {each.next_step}"
        for number, each in enumerate(review.findings, 1)
    ]
    unclear = [each.sentence for each in review.inconclusive]
    told = statement(study, paragraphs or [f"{NOTHING_CLEAR}."], [], unclear)
    record = {
        part: [{key: getattr(each, key) for key in _KEYS} for each in getattr(review, part)]
        for part in ("findings", "inconclusive")
    }
    console.emit(record | {"simulated": study.history.simulated}, told.text, as_json)
