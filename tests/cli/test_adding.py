from dataclasses import replace

from click.testing import CliRunner

from hicoab_core.cli import hicoab
from hicoab_core.cli.later import AS_BEFORE
from tests.study import awkward_shop


def test_an_unclear_later_file_is_not_told_to_use_a_flag_that_add_lacks(tmp_path):
    study, later = tmp_path / "shop.hicoab", tmp_path / "later.csv"
    awkward_shop.fitted().save(study)
    later.write_text("Date,Store,Product,Price,Units\n03/04/2031,North,Tea,2.5,4\n")
    result = CliRunner().invoke(hicoab, ["add", str(study), str(later)])
    assert result.exit_code == 2
    assert "could be 3 April 2031 or 4 March 2031" in result.stderr
    assert AS_BEFORE in result.stderr
    assert "--date-order" not in result.stderr


def test_factor_names_outlast_later_sales_while_the_other_method_is_chosen():
    study = awkward_shop.fitted().with_loading_names(["Mine"])
    study = study.with_recipe(replace(study.recipe, method="paper"))
    assert "Mine" in study.with_sales(awkward_shop.later_sales()).names_by_method["lines"]
