import io
import json
import re
import zipfile
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pptx import Presentation

from hicoab_core import InputError
from hicoab_core.evidence.verdict import Check
from hicoab_core.planning.scenarios import Edit, Scenario
from hicoab_core.present import formats, theme
from hicoab_core.present.figures import fit as fit_figures
from hicoab_core.present.figures import replay as replay_figures
from hicoab_core.present.figures.bars import ranked_bars
from hicoab_core.present.reports.findings import Finding, Point, ReportTable, Section, Story
from hicoab_core.present.reports.outputs import OUTPUTS
from hicoab_core.present.reports.story import SECTIONS, Brief, tell
from hicoab_core.present.sentences import plan as plan_words
from hicoab_core.present.sentences.verdict import SIMULATED
from tests.study import awkward_shop

TITLE = "=Spring </title><b>range</b> & $2 for $3"
ODD_NAMES = (*awkward_shop.NAMES, "http://127.0.0.1:9/", "<r>x</r>", "007", "a&b")


@cache
def story():
    return tell(awkward_shop.whole(), Brief(TITLE))


@cache
def rendered(suffix):
    return OUTPUTS[suffix].render(story())


def findings(told):
    return [finding for section in told.sections for finding in section.findings]


def story_of(*parts):
    return Story("Title", "Scope", "", (Section.of("Section", iter(parts)),))


def deck_of(*parts):
    return Presentation(io.BytesIO(OUTPUTS[".pptx"].render(story_of(*parts))))


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def cells(book):
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row]


def charts(deck):
    return [shape.chart for slide in deck.slides for shape in slide.shapes if shape.has_chart]


def sheet_table(sheet):
    header, *rows = list(sheet.values)[3:]
    return pd.DataFrame(rows, columns=header)


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts = [], {}
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.tags and data.strip():
            self.texts.setdefault(self.tags[-1][0], []).append(data)


def test_a_free_plans_story_opens_with_the_plan_pages_own_answer():
    study, opening = awkward_shop.whole(), findings(story())[0]
    assert [section.name for section in story().sections] == list(SECTIONS.values())
    assert opening.title == plan_words.headline(study, study.plan)
    assert opening.stats == plan_words.key_figures(study, study.plan)
    assert opening.points[0].lead == f"Verdict: {study.plan.verdict}"


def test_only_the_sections_and_scenarios_asked_for_are_told():
    told = tell(awkward_shop.whole(), Brief(sections=("changes",), scenarios=("=One swap",)))
    (section,) = told.sections
    assert section.sheets[-1].rows["Scenario"].tolist() == ["The plan", "=One swap"]


def test_a_scenario_that_no_longer_fits_is_named_and_left_out():
    study = awkward_shop.whole().with_scenarios([Scenario("Old", edits=(Edit("Gone", price=1),))])
    compared = findings(tell(study, Brief(sections=("changes",))))[-1]
    assert "“Old” no longer fits" in compared.detail
    assert compared.table.rows["Scenario"].tolist() == ["The plan"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", OUTPUTS)
def test_a_fit_by_the_papers_method_alone_can_be_reported(suffix):
    whole = awkward_shop.whole()
    study = replace(whole, fits={"paper": whole.fits["paper"]}, plan=None, replays={})
    told = tell(study.with_recipe(replace(study.recipe, method="paper")), Brief())
    assert {"What to change", "Replay against history"}.isdisjoint(s.name for s in told.sections)
    assert OUTPUTS[suffix].render(told)


def test_a_report_with_nothing_to_say_is_refused():
    with pytest.raises(InputError, match="not been fitted"):
        tell(awkward_shop.read(), Brief())
    with pytest.raises(InputError, match="no results for the sections"):
        tell(awkward_shop.fitted(), Brief(sections=("replay",)))


@pytest.mark.slow
def test_an_unsupported_gain_is_in_no_title_or_key_figure():
    def doubted(result):
        failed = Check("Is it real?", "fail", "No.")
        return replace(result, assessment=result.assessment.extended(failed))

    def quoted(study):
        told = findings(tell(study, Brief()))
        prominent = " ".join(f"{each.title} {each.stats}" for each in told)
        return [gain for gain in gains if gain in prominent]

    study = awkward_shop.whole()
    gains = [formats.percent(study.plan.gain.gain), formats.percent(study.replay.gain)]
    fits, replays = {"lines": doubted(study.fit)}, {"lines": doubted(study.replay)}
    assert quoted(study) == gains
    assert quoted(replace(study, fits=fits, replays=replays, plan=doubted(study.plan))) == []


def test_simulated_sales_are_marked_on_every_slide_sheet_and_page():
    for slide in Presentation(io.BytesIO(rendered(".pptx"))).slides:
        assert SIMULATED in [shape.text for shape in slide.shapes if shape.has_text_frame]
    assert {sheet["A3"].value for sheet in opened(rendered(".xlsx"))} == {SIMULATED}
    assert SIMULATED in Page(rendered(".html")).texts["p"]


def test_real_sales_are_not_marked():
    study = awkward_shop.whole()
    reading = replace(study.reading, history=replace(study.history, simulated=False))
    assert tell(replace(study, reading=reading), Brief(sections=("assumptions",))).caution == ""


def test_the_page_keeps_names_as_text_and_refers_to_no_other_file():
    page = Page(rendered(".html"))
    assert page.texts["h1"] == page.texts["title"] == [TITLE]
    assert page.texts["h3"] == [finding.title for finding in findings(story())]
    assert {"b", "i", "u", "s", "img"}.isdisjoint(tag for tag, _ in page.tags)
    links = [
        value for _, held in page.tags for key, value in held.items() if key in ("src", "href")
    ]
    assert all(link.startswith(("#", "data:")) for link in links)
    figures = [json.loads(script) for script in page.texts["script"][:-2]]
    assert len(figures) == sum(len(finding.figures) for finding in findings(story()))


def test_each_slide_is_titled_with_its_finding_and_stays_inside_the_frame():
    deck = Presentation(io.BytesIO(rendered(".pptx")))
    titles = [slide.shapes.title.text for slide in deck.slides]
    assert deck.slide_width * 9 == deck.slide_height * 16
    assert [title for title in titles if not title.endswith("(continued)")] == [
        TITLE,
        *(finding.title for _, finding in story().slides),
    ]
    assert sum(not section.startswith("Appendix") for section, _ in story().slides) <= 10
    for shape in (shape for slide in deck.slides for shape in slide.shapes):
        assert 0 <= shape.left < shape.left + shape.width <= deck.slide_width
        assert 0 <= shape.top < shape.top + shape.height <= deck.slide_height
    parts = zipfile.ZipFile(io.BytesIO(rendered(".pptx"))).namelist()
    assert not [part for part in parts if re.search(r"\.(png|jpe?g|svg)$", part)]


def test_native_charts_hold_the_studys_numbers():
    study = awkward_shop.whole()
    figures = (
        fit_figures.over_time(study, study.fit),
        replay_figures.cumulative_gain(study, study.replay),
    )
    sales, gains = charts(deck_of(*map(Finding.charted, figures)))
    totals = study.fit.validation.loo.groupby("period")[["actual", "predicted"]].sum()
    np.testing.assert_allclose([series.values for series in sales.series], totals.T)
    low, high, mean = (series.values[-1] for series in list(gains.series)[:3])
    replay = study.replay
    assert (low, high, mean) == pytest.approx((replay.gain_low, replay.gain_high, replay.gain))


def test_a_charts_own_workbook_matches_it_and_holds_names_as_text():
    values = -np.arange(len(ODD_NAMES) + 1.0)
    (chart,) = charts(deck_of(Finding.charted(ranked_bars([*ODD_NAMES, "a\x01b"], values, "T"))))
    book = opened(chart.part.chart_workbook.xlsx_part.blob)
    names, numbers = zip(*list(book.active.values)[1:], strict=True)
    assert tuple(chart.plots[0].categories)[:-1] == ODD_NAMES
    assert tuple(name.strip() for name in names[:-1]) == ODD_NAMES
    assert numbers == chart.series[0].values == tuple(values)
    assert not [cell for cell in cells(book) if cell.data_type == "f" or cell.hyperlink]


def test_a_long_list_runs_on_to_more_slides_and_loses_nothing():
    points = tuple(Point(f"Point {number}", "Words. " * 40) for number in range(30))
    slides = list(deck_of(Finding("Many", points=points)).slides)[1:]
    tables = [shape for slide in slides for shape in slide.shapes if shape.has_table]
    assert len(slides) > 2
    assert [row.cells[0].text for each in tables for row in each.table.rows] == [
        point.lead for point in points
    ]
    assert max(table.top + table.height for table in tables) < 12700 * 505


def test_findings_too_slight_for_a_slide_share_one():
    full = Finding("Full", points=(Point("a", "b"), Point("c", "d")))
    slides = list(deck_of(Finding("One", "Why"), full, Finding("Two")).slides)[1:]
    (table,) = (shape.table for shape in slides[-1].shapes if shape.has_table)
    assert [slide.shapes.title.text for slide in slides] == ["Full", "Notes"]
    assert [row.cells[0].text for row in table.rows] == ["One", "Two"]


def test_the_workbook_holds_the_results_as_formatted_numbers():
    study, book = awkward_shop.whole(), opened(rendered(".xlsx"))
    plan, gain = study.plan, study.plan.gain
    assert {"Summary", "Plan", "Loadings", "Validation", "Replay"} <= set(book.sheetnames)
    prices = sheet_table(book["Plan"])["Price (£)"]
    np.testing.assert_allclose(prices, plan.planned.price[plan.planned.offered])
    worth = sheet_table(book["Changes"])["Worth (£)"].sum()
    assert worth == pytest.approx(gain.reward - gain.current_reward)
    replayed, scores = sheet_table(book["Replay"]), sheet_table(book["Validation"])
    assert replayed["Cumulative gain"].iloc[-1] == pytest.approx(study.replay.gain)
    assert scores["Error rate"][0] == pytest.approx(study.fit.validation.loo_error)
    assert book["Validation"]["B5"].number_format == "0.00%"
    assert book["Replay"]["A5"].is_date
    assert not [cell for cell in cells(book) if cell.data_type == "f" or cell.hyperlink]


def test_workbook_cells_keep_names_as_text_and_leave_gaps_blank():
    amounts = [np.nan, np.inf, *range(len(ODD_NAMES) - 2)]
    table = ReportTable(
        pd.DataFrame({"=A1": ODD_NAMES, "N": amounts}), {"N": "count"}, name="Names"
    )
    book = opened(OUTPUTS[".xlsx"].render(story_of(Finding("{=1+1}"), table)))
    found = sheet_table(book["Names"])
    assert tuple(found["=A1"].str.strip()) == ODD_NAMES
    assert found["N"].isna().tolist() == [True, True] + [False] * (len(ODD_NAMES) - 2)
    assert not [cell for cell in cells(book) if cell.data_type == "f" or cell.hyperlink]


@pytest.mark.parametrize("periods", [pd.to_datetime(["2024-03-04", "2024-03-11"]), [61, 63]])
def test_bars_over_periods_reach_the_deck(periods):
    chart = theme.figure("Test against control", "By block.")
    chart.add_bar(x=periods, y=[0.1, np.nan], name="Test", marker_color=theme.ACCENT)
    chart.add_bar(x=periods, y=[np.nan, -0.02], name="Control", marker_color=theme.HISTORY)
    slides = deck_of(Finding.charted(chart)).slides
    (plot,) = (s.chart.plots[0] for slide in slides for s in slide.shapes if s.has_chart)
    assert list(plot.categories) in (["4 Mar 24", "11 Mar 24"], ["61", "63"])
    assert [series.values for series in plot.series] == [(0.1, None), (None, -0.02)]
