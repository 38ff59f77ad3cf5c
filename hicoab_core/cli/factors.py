"""`hicoab factors`."""

from pathlib import Path

import click

from hicoab_core.cli import console


@click.command("factors")
@console.study_argument
@console.table_option(
    required=False, metavar="GROUPS.csv", help="A table to write: each location and its group."
)
@console.json_option
def command(study_file: Path, output: Path | None, as_json: bool) -> None:
    """Say what sells where and when, and group the locations that buy alike."""
    from hicoab_core.factors.groups import store_groups
    from hicoab_core.factors.wording import sentence
    from hicoab_core.present.sentences import factors as words
    from hicoab_core.present.sentences.verdict import SIMULATED
    from hicoab_core.study.study import Study

    if output is not None:
        console.check_not_input(output, study_file)
    study = Study.open(study_file)
    factors = study.factors
    grouping = store_groups(factors, study.recipe.factors)
    groups = [
        {"name": g.name, "locations": int(g.members.sum()), "sentence": words.group_sentence(g)}
        for g in grouping.groups
    ]
    told = [SIMULATED + "."] * study.history.simulated
    told += [_block(words.summary(study) * (not factors.steady) + " " + words.scope(factors))]
    told += [
        _block(
            f"{number}. {words.name(study, factor)}{'' if factor.steady else ' (unsteady)'}",
            sentence(factors, factor),
            f"{words.money_moved(factors, factor)}. {words.fit(factors, factor)}",
            words.evidence(factors, factor),
        )
        for number, factor in enumerate(factors.found, 1)
    ]
    if len(groups) > 1:
        each = (f"{g['name']} ({g['locations']}): {g['sentence']}" for g in groups)
        told.append(_block(words.groups_headline(factors, grouping) + ".", *each))
    if output is not None:
        console.write_table(output, study.location_groups())
        told.append(f"Wrote the groups to {output}.")
    record = {
        "factors": study.factor_table().to_dict("records"),
        "groups": groups,
        "simulated": study.history.simulated,
    }
    console.emit(record, "\n\n".join(told), as_json)


def _block(heading: str, *paragraphs: str) -> str:
    indented = (console.wrapped(each, "   ") for each in paragraphs)
    return "\n".join([console.wrapped(heading.strip()), *indented])
