"""`hicoab report`."""

from dataclasses import replace
from pathlib import Path

import click

from hicoab_core.cli import console
from hicoab_core.errors import InputError
from hicoab_core.files import write_atomically


@click.command("report")
@console.study_argument
@click.option("--title", default="", help="The report's title.")
@click.option(
    "--section",
    "sections",
    metavar="NAME",
    multiple=True,
    help="Include only these: answer, review, drivers, replay, changes, promotions, ledger, "
    "accuracy, assumptions. Repeatable.",
)
@click.option(
    "--scenario", "scenarios", metavar="NAME", multiple=True, help="Include only these. Repeatable."
)
@console.output_option(
    ".html", ".pptx", ".xlsx", metavar="OUT", help="The .html, .pptx or .xlsx file to write."
)
def command(
    study_file: Path,
    title: str,
    sections: tuple[str, ...],
    scenarios: tuple[str, ...],
    output: Path,
) -> None:
    """Write a web page, a slide deck or a workbook.

    A study with no plan is planned under its recipe's rules, and the report leads with the
    practical plan that is worth most. Its replay is included if it has one.
    """
    from hicoab_core.present.reports.outputs import OUTPUTS
    from hicoab_core.present.reports.story import SECTIONS, Brief
    from hicoab_core.study.study import Study

    brief = Brief(title, sections or tuple(SECTIONS), scenarios or None)
    with console.progress_bar() as progress:
        advised = study = Study.open(study_file).fitted(progress)
        try:
            if study.plan is None:
                study = study.planned(progress)
                practical = replace(study.recipe, plan=replace(study.recipe.plan, practical=True))
                unplanned = replace(study, recipe=practical, plan=None, replays={})
                advised = unplanned.best_planned(progress)
        except InputError as error:
            click.echo(f"The report has no plan. {console.harmless(error)}", err=True)
    if not (study.replay or study.real_changes) and "replay" in brief.sections:
        click.echo("The report has no replay. Run `hicoab replay` first to add one.", err=True)
    write_atomically(output, OUTPUTS[output.suffix.lower()].report(study, brief, advised))
    click.echo(f"Wrote {output}.", err=True)
