"""An experiment's findings as text, and as a web page that needs no network."""

from hicoab_core.lab.experiment import Experiment, Findings, LabSettings
from hicoab_core.present import formats
from hicoab_core.present.figures.lab import lab_charts
from hicoab_core.present.reports.findings import Finding, ReportTable, Section, Story
from hicoab_core.present.reports.outputs import web_page


def provenance(findings: Findings, settings: LabSettings) -> str:
    """The sentence that labels findings as simulated, and says how to repeat them."""
    runs = formats.count(findings.runs, "run")
    return (
        f"Simulated data. {settings.preset.capitalize()} preset: {runs} from seed {settings.seed}."
    )


def findings_text(findings: Findings, settings: LabSettings) -> str:
    table = findings.table.to_string(index=False, na_rep="-", float_format=formats.number)
    return "\n\n".join([findings.summary, table, provenance(findings, settings)])


def findings_html(experiment: Experiment, findings: Findings, settings: LabSettings) -> bytes:
    table = ReportTable(
        findings.table, dict.fromkeys(findings.table.select_dtypes("number"), "decimal")
    )
    summary = Finding("What it found", findings.summary, table=table)
    section = Section("Results", (summary, *map(Finding.charted, lab_charts(findings))), (), 0)
    caution = provenance(findings, settings)
    return web_page(Story(experiment.title, experiment.description, caution, (section,)))
