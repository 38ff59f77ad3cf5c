"""`hicoab factors`."""

from pathlib import Path

import click

from hicoab_core.cli import console
from hicoab_core.errors import InputError


@click.command("factors")
@console.study_argument
@console.table_option(
    required=False, metavar="GROUPS.csv", help="A table to write: each location and its group."
)
@console.table_option(
    names=("--loadings",),
    required=False,
    metavar="OUT.csv",
    help="A table to write: each factor's loadings on products, locations, times and attributes.",
)
@console.json_option
def command(study_file: Path, output: Path | None, loadings: Path | None, as_json: bool) -> None:
    """Say what sells where and when, and group the locations that buy alike."""
    from hicoab_core.factors.groups import store_groups
    from hicoab_core.present.sentences import factors as words
    from hicoab_core.present.sentences.verdict import SIMULATED
    from hicoab_core.study.study import Study

    if output and loadings and output.resolve() == loadings.resolve():
        raise InputError(f"{output} cannot hold both the groups and the loadings. Name two files.")
    study = Study.open(study_file)
    factors = study.factors
    grouping = store_groups(factors, study.recipe.factors)
    groups = [
        {"name": g.name, "locations": int(g.members.sum()), "sentence": words.group_sentence(g)}
        for g in grouping.groups
    ]
    told = [SIMULATED + "."] if study.history.simulated else []
    told += [_block(f"{'' if factors.reliable else words.summary(study)} {words.scope(factors)}")]
    if study.fit is not None and factors.theta_misses_all:
        told.append(_block(words.missed_by_the_model(study)))
    told += [
        _block(
            f"{number}. {entry.name}{'' if entry.steady else ' (unsteady)'}",
            entry.sentence,
            words.grounds(factors, entry),
            words.HISTORY_ONLY if entry.source == "history" and study.fit is not None else "",
        )
        for number, entry in enumerate(study.factor_entries, 1)
    ]
    if len(groups) > 1:
        each = (f"{g['name']} ({g['locations']}): {g['sentence']}" for g in groups)
        told.append(_block(words.groups_headline(factors, grouping) + ".", *each))
    if output is not None:
        console.write_table(output, study.location_groups())
        told.append(f"Wrote the groups to {output}.")
    if loadings is not None:
        console.write_table(loadings, study.factor_loadings())
        told.append(f"Wrote the loadings to {loadings}.")
    record = {
        "factors": study.factor_table().to_dict("records"),
        "groups": groups,
        "simulated": study.history.simulated,
    }
    console.emit(record, "\n\n".join(told), as_json)


def _block(heading: str, *paragraphs: str) -> str:
    indented = (console.wrapped(each, "   ") for each in paragraphs if each)
    return "\n".join([console.wrapped(heading.strip()), *indented])
