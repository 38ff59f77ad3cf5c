"""`hicoab lab`."""

from pathlib import Path

import click

from hicoab_core.cli import console
from hicoab_core.errors import InputError
from hicoab_core.files import write_atomically


@click.command("lab")
@click.argument("name", metavar="[EXPERIMENT]", required=False)
@click.option("--quick", is_flag=True, help="The dashboard's small preset, not the full one.")
@click.option("--runs", type=int, metavar="N", help="How many runs of each policy.")
@click.option("--seed", type=int, default=0, metavar="S", help="The first run's seed.")
@console.output_option(
    ".html",
    ".csv",
    required=False,
    metavar="FILE",
    help="Write the charts and table (.html) or the table (.csv).",
)
@console.scheduler_option
@console.json_option
def command(
    name: str | None,
    quick: bool,
    runs: int | None,
    seed: int,
    output: Path | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Rerun an experiment against rival algorithms.

    With no EXPERIMENT, list them. A full preset can take hours; --runs shortens it.
    """
    from hicoab_core.lab.catalogue import EXPERIMENTS
    from hicoab_core.lab.experiment import LabSettings
    from hicoab_core.parallel import use_scheduler
    from hicoab_core.present.lab_findings import findings_html, findings_text

    if name is None and not (quick or runs is not None or seed or output or scheduler):
        listed = "\n".join(f"{key:16}{entry.title}" for key, entry in EXPERIMENTS.items())
        console.emit({"experiments": list(EXPERIMENTS)}, listed, as_json)
        return
    if name not in EXPERIMENTS:
        raise InputError(f"Name one of these experiments: {', '.join(EXPERIMENTS)}.")
    experiment, settings = EXPERIMENTS[name], LabSettings("quick" if quick else "full", runs, seed)
    with use_scheduler(scheduler), console.progress_bar() as progress:
        findings = experiment.run(settings, progress)
    record = {
        "experiment": name,
        "runs": findings.runs,
        "seed": seed,
        "summary": findings.summary,
        "table": findings.table.to_dict("records"),
    }
    console.emit(record, findings_text(findings, settings), as_json)
    if output and output.suffix.lower() == ".csv":
        console.write_table(output, findings.table)
    elif output:
        write_atomically(output, findings_html(experiment, findings, settings))
