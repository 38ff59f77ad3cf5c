import pytest

from hicoab_core.lab import case_studies
from hicoab_core.lab.experiment import LabSettings
from hicoab_core.progress import silent


@pytest.fixture(scope="module")
def findings():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(case_studies, "CASES", ["manicure"])
        patch.setattr(case_studies, "STARTS", (420,))
        return case_studies.run_case_studies(LabSettings(), silent)


def test_the_table_and_the_curves_agree(findings):
    (panel,) = findings.panels
    ends = {name: runs[:, -1].mean() for name, runs in panel.values.items()}
    shares = findings.table.set_index(["Actions", "Exploration"])["Regret left (%)"]
    expected = 100 * ends["HiCCAB"] / ends["Historical actions"]
    assert shares["Box", "Noise"] == pytest.approx(expected)
    assert panel.first_period + panel.values["HiCCAB"].shape[1] - 1 == 451


def test_only_real_shelves_are_put_to_the_true_shoppers(findings):
    scored = findings.table.dropna(subset="True gain (%)")
    assert list(scored["Actions"]) == ["Real shelves"] * 2
    assert list(scored["Exploration"]) == ["Noise", "Optimism"]
    assert scored["Claimed gain (%)"].nunique() == 2


def test_the_curve_with_less_regret_is_the_one_with_more_gain(findings):
    ends = {name: runs[:, -1].mean() for name, runs in findings.panels[0].values.items()}
    gains = findings.table.query("Actions == 'Box'").set_index("Exploration")["Claimed gain (%)"]
    saved = [ends["Historical actions"] - ends[name] for name in ("HiCCAB", "Without exploration")]
    assert saved[0] / saved[1] == pytest.approx(gains["Noise"] / gains["None"])
