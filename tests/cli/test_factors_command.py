import json

import pandas as pd
from click.testing import CliRunner

from hicoab_core import InputError
from hicoab_core.cli.factors import command
from tests.factors import posh_shop


def test_factors_and_groups_are_those_of_the_study(tmp_path):
    study, path, groups = posh_shop.fitted(), tmp_path / "shop.hicoab", tmp_path / "groups.csv"
    study.save(path)
    printed = CliRunner().invoke(command, [str(path), "-o", str(groups), "--json"]).stdout
    (factor,) = json.loads(printed)["factors"]
    assert factor == study.factor_table().iloc[0].to_dict()
    assert (factor["name"], factor["steady"]) == ("Oak sells more in Posh stores", True)
    assert pd.read_csv(groups).to_dict("list") == {
        "location": [*"ABCDEFGHI"],
        "group": ["Posh stores", "Plain stores", "Plain stores"] * 3,
    }
    assert "1. Oak sells more in Posh stores" in CliRunner().invoke(command, [str(path)]).stdout
    assert isinstance(
        CliRunner().invoke(command, [str(path), "-o", str(path)]).exception, InputError
    )


def test_the_loadings_are_written_by_side_under_each_factors_name(tmp_path):
    study, path, out = posh_shop.fitted(), tmp_path / "shop.hicoab", tmp_path / "loadings.csv"
    study.save(path)
    printed = CliRunner().invoke(command, [str(path), "--loadings", str(out), "--json"]).stdout
    (factor,) = json.loads(printed)["factors"]
    table = pd.read_csv(out)
    assert (factor["source"], set(table["factor"])) == ("theta", {factor["name"]})
    posh = table.query("side == 'location' and loading > 0")["label"]
    oak = table.query("side == 'product' and loading > 0")["label"]
    assert (set(posh), set(oak)) == ({"A", "D", "G"}, {"P0", "P3", "P6", "P9"})
