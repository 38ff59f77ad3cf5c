"""An experiment's findings as text, and as a web page that needs no network."""

from hicoab_core.lab.experiment import Experiment, Findings, LabSettings
from hicoab_core.present import formats, text, theme
from hicoab_core.present.figures.lab import lab_charts

_STYLE = (
    f"body{{font-family:{theme.FONT};max-width:60rem;margin:2rem auto}}"
    "table{border-collapse:collapse}th,td{padding:.2rem .8rem;text-align:right}"
)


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
    title = text.html(experiment.title)
    paragraphs = experiment.description, findings.summary, provenance(findings, settings)
    parts = [
        f'<!doctype html><html lang="en-GB"><meta charset="utf-8"><title>{title}</title>',
        f"<style>{_STYLE}</style><h1>{title}</h1>",
        *(f"<p>{text.html(paragraph)}</p>" for paragraph in paragraphs),
    ]
    for position, chart in enumerate(lab_charts(findings)):
        chart.update_layout(margin_t=120)
        parts.append(
            chart.to_html(
                config=theme.PLOTLY_CONFIG,
                full_html=False,
                include_plotlyjs=position == 0,
                div_id=f"chart-{position}",
            )
        )
    parts.append(
        findings.table.to_html(
            index=False, border=0, na_rep=formats.MISSING, float_format=formats.number
        )
    )
    return "\n".join(parts).encode()
