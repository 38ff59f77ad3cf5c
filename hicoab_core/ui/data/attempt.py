"""Reading an upload in the background. A failure never touches the current study."""

from dataclasses import dataclass, replace
from typing import NoReturn

import pandas as pd
import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.lab.samples import SAMPLES
from hicoab_core.lab.samples.folders import sample_files
from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.sources import Source, digest
from hicoab_core.sales.options import IntakeOptions, QuestionError
from hicoab_core.sales.reading import read_sales, with_totals
from hicoab_core.sales.shapes.layouts import glimpse
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state
from hicoab_core.ui.jobs import Job
from hicoab_core.ui.workspace import Workspace

JOB = "read"


@dataclass(frozen=True, eq=False)
class Upload:
    """`follows` is the study whose sales are being read again. Its choices carry over."""

    sales: tuple[Source, ...]
    products: Source | None = None
    locations: Source | None = None
    follows: Study | None = None

    def keep_on(self, workspace: Workspace) -> None:
        workspace.keep_files("sales", self.sales)
        workspace.keep_files("products", [self.products] if self.products else [])
        workspace.keep_files("locations", [self.locations] if self.locations else [])


@dataclass(frozen=True, eq=False)
class ReadFailure:
    """Why an upload was not read. `guessed` has each column's role, or None where it has none."""

    upload: Upload
    options: IntakeOptions
    message: str
    question: QuestionError | None
    guessed: dict[str, str | None]
    first_rows: pd.DataFrame


def read(upload: Upload, options: IntakeOptions) -> NoReturn:
    def work(job: Job) -> Study | ReadFailure:
        try:
            return _study_of(upload, options, job)
        except InputError as error:
            # A new error, because the caught one's traceback holds on to every row read.
            question = (
                QuestionError(error.cause, error.option, error.choices)
                if isinstance(error, QuestionError)
                else None
            )
            message = str(error)
        return ReadFailure(upload, options, message, question, *glimpse(upload.sales, options))

    jobs.launch(
        state.workspace(),
        JOB,
        "Reading the sales",
        work,
        lambda workspace, _: upload.keep_on(workspace),
    )
    st.rerun()


def pending_setback() -> ReadFailure | None:
    """The last upload's failure, unless other sales have been opened since."""
    job = state.workspace().jobs.get(JOB)
    if job is None or not isinstance(job.result, ReadFailure):
        return None
    then, now = (getattr(s, "reading", None) for s in (job.started_on, state.study_or_none()))
    return job.result if then is now else None


def files_behind(study: Study) -> Upload | None:
    """A study holds no files, but the last upload or a sample may be what it was read from."""
    found = state.memo("files behind", (study.reading,), lambda: _find_files(study))
    return found and replace(found, follows=study)


def _find_files(study: Study) -> Upload | None:
    tables = [next(iter(state.files(slot)), None) for slot in ("products", "locations")]
    uploads = [Upload(state.files("sales"), tables[0], tables[1])]
    for sample in SAMPLES.values():
        if study.history.simulated and study.history.name == sample.title:
            sales, products, locations = sample_files(sample.key)
            uploads.append(Upload((sales,), products, locations))
    wanted = study.reading.digest
    return next((u for u in uploads if digest([*u.sales, u.products, u.locations]) == wanted), None)


def _study_of(upload: Upload, options: IntakeOptions, job: Job) -> Study:
    before = upload.follows
    recipe = replace(before.recipe if before else Recipe(), intake=options)

    def read_by(chosen: IntakeOptions) -> Reading:
        return read_sales(upload.sales, chosen, upload.products, upload.locations, job.progress)

    reading = with_totals(read_by(options), read_by)
    history = reading.history
    if before is not None and before.history.simulated:
        history = replace(history, name=before.history.name, simulated=True)
    return Study(
        replace(reading, history=history),
        recipe if history.has_costs else replace(recipe, reward="revenue"),
        geojson=before.geojson if before else b"",
    )
