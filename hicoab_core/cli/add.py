"""`hicoab add`."""

from pathlib import Path

import click

from hicoab_core.cli import console, later, rewriting


@click.command("add")
@console.study_argument
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=console.INPUT_FILE)
@later.replace_option
@console.json_option
def command(study_file: Path, files: tuple[Path, ...], replace: bool, as_json: bool) -> None:
    """Add later sales to STUDY, and refit.

    The files are read as the first ones were. Sales that STUDY already has are named and set
    aside, unless you replace them. An unfinished period is kept until the rest of it is added.
    """
    import numpy as np

    from hicoab_core.cli.answers import fit_answer
    from hicoab_core.present.formats import count, period_phrase

    before = rewriting.open_to_rewrite(study_file)
    with console.progress_bar() as progress, later.flagless_errors():
        study = before.with_sales(files, progress, replace=replace).fitted(progress)
    study.save(study_file)
    history = study.history
    rows = max(study.reading.account.rows_used - before.reading.account.rows_used, 0)
    last = history.period_count - 1
    record = {
        "rows_added": rows,
        "periods": history.period_count,
        "last_period": history.period_labels(np.array([last]))[0],
    }
    told = fit_answer(study, later.new_warnings(before, study))
    added = f"Added {count(rows, 'row')}. {study_file} now runs to {period_phrase(history, last)}."
    console.emit(record | told.record, f"{told.text}\n\n{added}", as_json)
