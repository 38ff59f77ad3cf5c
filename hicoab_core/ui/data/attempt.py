"""Reading an upload in the background. A failure never touches the current study."""

from dataclasses import dataclass, replace
from typing import NoReturn

import pandas as pd
import streamlit as st

from hicoab_core.errors import InputError
from hicoab_core.lab.samples import SAMPLES
from hicoab_core.lab.samples.folders import sample_files
from hicoab_core.planning.rules import PlanSpec
from hicoab_core.sales.account import Reading
from hicoab_core.sales.files.sources import Source, digest
from hicoab_core.sales.options import IntakeOptions, QuestionError
from hicoab_core.sales.reading import read_sales, with_totals
from hicoab_core.sales.shapes.layouts import glimpse
from hicoab_core.study.recipe import Recipe
from hicoab_core.study.study import Study
from hicoab_core.ui import jobs, state
from hicoab_core.ui.background import Job
from hicoab_core.ui.stored.uploads import UploadedFiles
from hicoab_core.ui.workspace import Workspace

JOB = "read"
NEW = "new"
"""In the page's address, this asks for other sales though a study is open."""


@dataclass(frozen=True, eq=False)
class Upload:
    """The files to read. `follows` is the study being read again, whose choices carry over."""

    sales: tuple[Source, ...]
    products: Source | None = None
    locations: Source | None = None
    costs: Source | None = None
    follows: Study | None = None

    def keep_on(self, workspace: Workspace, study: Study) -> None:
        """Hold the files beside the `study` that a job has just read from them."""
        workspace.keep_upload(UploadedFiles(self.sales, self.products, self.locations, self.costs))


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
    """Start reading in the background and rerun the page. The result is a study or a failure."""

    def work(job: Job) -> Study | ReadFailure:
        try:
            return _study_of(upload, options, job)
        except InputError as error:
            # Its traceback holds on to every row read.
            failure = error.with_traceback(None)
        question = failure if isinstance(failure, QuestionError) else None
        return ReadFailure(upload, options, str(failure), question, *glimpse(upload.sales, options))

    st.query_params.pop(NEW, None)
    if upload.follows is None:
        jobs.begin(JOB, "Reading the sales", work, upload.keep_on)
    jobs.launch(state.workspace(), JOB, "Reading the sales", work, upload.keep_on)
    st.rerun()


def pending_setback() -> ReadFailure | None:
    """The last upload's failure, unless other sales have been opened since."""
    job = state.workspace().jobs.get(JOB)
    if job is None or not isinstance(job.result, ReadFailure):
        return None
    then, now = (getattr(s, "reading", None) for s in (job.started_on, state.study_or_none()))
    return job.result if then is now else None


def files_behind(study: Study) -> Upload | None:
    """The files that a study was read from, if its workspace or a sample still has them."""
    if held := state.workspace().upload():
        return Upload(*held, follows=study)
    found = state.memo("sample files", (study.reading,), lambda: _sample_behind(study))
    return found and replace(found, follows=study)


def _sample_behind(study: Study) -> Upload | None:
    for sample in SAMPLES.values():
        if study.history.simulated and study.history.name == sample.title:
            sales, products, locations = sample_files(sample.key)
            if digest([sales, products, locations]) == study.reading.digest:
                return Upload((sales,), products, locations)
    return None


def _study_of(upload: Upload, options: IntakeOptions, job: Job) -> Study:
    before = upload.follows
    recipe = replace(
        before.recipe if before else Recipe(plan=PlanSpec(practical=True)), intake=options
    )
    tables = upload.products, upload.locations, upload.costs

    def read_by(chosen: IntakeOptions) -> Reading:
        return read_sales(upload.sales, chosen, *tables, job.progress)

    reading = with_totals(read_by(options), read_by)
    history = reading.history
    if before is not None and before.history.simulated:
        history = replace(history, name=before.history.name, simulated=True)
    study = Study(
        replace(reading, history=history),
        recipe if history.has_costs else replace(recipe, reward="revenue"),
        geojson=before.geojson if before else b"",
    )
    return study.with_tests_of(before) if before else study
