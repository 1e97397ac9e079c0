import inspect
import pickle
import tomllib
from pathlib import Path

import macrobayes as mb
import numpy as np
import pandas as pd
import pytest
from conftest import SAMPLES, command
from macrobayes import _keys, _stubs

pytestmark = pytest.mark.filterwarnings("ignore::macrobayes.MacrobayesWarning")

STORED = Path(__file__).parents[2] / "workflow/tests/workflow/runs_format_1/families"
SAMPLER = {"draws": 8, "warm_up": 8, "chains": 2, "seed": 7}


@pytest.fixture(scope="module")
def short_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "us.csv"
    table = pd.read_csv(SAMPLES / "us_quarterly.csv", index_col=0)
    table[["infl", "unemp", "tbilrate", "realgdp", "realinv"]].iloc[100:180].to_csv(path)
    return path


def keywords_of(family, spec):
    words = {(key.table, key.name): word for word, key in _keys.keywords(family, "model").items()}
    flat = {
        (table, key): value
        for table in ("data", "model", "prior")
        for key, value in spec.get(table, {}).items()
    }
    del flat["data", "file"]
    return {words[key]: value for key, value in flat.items()} | {
        table: spec[table] for table in _keys.LATER_TABLES if table in spec
    }


@pytest.mark.parametrize("family", mb.families())
def test_keywords_and_a_frame_give_the_draws_of_the_command_line(family, short_file, tmp_path):
    command("init", family, "--data", short_file, "--out", tmp_path / "spec.toml")
    flags = [word for key, value in SAMPLER.items() for word in ("--" + key.replace("_", "-"), value)]
    command("estimate", tmp_path / "spec.toml", "--out", tmp_path / "run", *flags)
    command("export", tmp_path / "run", tmp_path / "all.npz")
    expected, spec = np.load(tmp_path / "all.npz"), tomllib.loads((tmp_path / "spec.toml").read_text())

    frame = pd.read_csv(short_file, index_col=0)
    fit = mb.families()[family](frame, **keywords_of(family, spec)).sample(**SAMPLER)
    assert set(fit.results) >= {name for name in expected if "." not in name} >= {"summary", "data"}
    for name in (name for name in fit.results if name in expected):
        draws = fit[name].draws
        np.testing.assert_array_equal(draws, expected[name], err_msg=name)
        assert list(draws.dims) == list(expected[f"{name}.dims"])
        assert "<" in fit[name]._repr_html_()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit))["summary"].draws, expected["summary"])
    assert fit.to_arviz().posterior.sizes["chain"] == 2


@pytest.mark.parametrize("family", mb.families())
def test_the_runs_of_the_first_release_open(family):
    fit = mb.load(STORED / family)
    assert type(fit.model) is mb.families()[family] and np.isfinite(fit.summary()["mean"]).all()


@pytest.mark.parametrize("family", mb.families())
def test_every_key_has_a_keyword_with_a_place_in_the_help(family):
    model, uses = mb.families()[family], ("model", "sampler", "analyses")
    reached = [(key.table, key.name) for use in uses for key in _keys.keywords(family, use).values()]
    assert set(reached) | {("data", "file")} == {(key.table, key.name) for key in _keys.FAMILIES[family].keys}
    for word in _keys.keywords(family, "model"):
        assert word in inspect.signature(model).parameters and f"\n{word}" in model.__doc__
    assert getattr(mb, model.__name__) is model


def test_the_stub_is_that_of_the_keys():
    assert Path(_stubs.__file__).with_name("_families.pyi").read_text() == _stubs.stub(), "run `make stubs`"
