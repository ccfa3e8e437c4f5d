import re
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import combinations
from multiprocessing import get_context
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from suite_samples import economy

from roundcast.models.timeseries.suite import SuiteModel, generator, run_suite

DOCS = (Path(__file__).parents[3] / "docs/reference/suite.md").read_text(encoding="utf-8")
SIZES = {name: [f"s{i}" for i in range(1, n)] for name, n in (("small", 3), ("medium", 7), ("large", 21))}
KINDS = {
    get_args(model.model_fields["kind"].annotation)[0]: {} for model in get_args(get_args(SuiteModel)[0])
} | {
    "var": {"series": SIZES["small"], "lags": "bic"},
    "tvp": {"series": SIZES["small"], "forgetting": [0.99, "varying"], "weighting": "average"},
    "dds": {"sizes": {"a": ["s1"], "b": ["s1", "s2"]}},
    "direct": {"factors": 1},
    "plugin": {"path": "bank_models:Target", "options": {"target": 2, "speed": 0.3}},
}
FAULTY = """
import sys
import numpy as np
from roundcast.models.timeseries.interface import Density

class Faulty:
    def __init__(self, fault):
        self.fault = fault

    def forecast(self, known, target, horizon, rng):
        known.quarterly.iloc[:] = 1.0
        point, draws = np.zeros(horizon), np.zeros((10, horizon))
        return {
            "raises": lambda: 1 / 0,
            "exits": lambda: sys.exit("enough"),
            "tuple": lambda: (point, draws),
            "short": lambda: Density(point[1:], draws),
            "turned": lambda: Density(point, draws.T),
            "nan": lambda: Density(point, draws + np.nan),
            "words": lambda: Density(["a"] * horizon, draws),
            "details": lambda: Density(point, draws, {"note": 1}),
        }[self.fault]()
"""


def model(kind, **settings):
    return TypeAdapter(SuiteModel).validate_python({"kind": kind, **settings})


@pytest.fixture(autouse=True)
def bank_models(tmp_path, monkeypatch):
    """The plugin of the docs, and faulty ones."""
    (tmp_path / "bank_models.py").write_text(re.search(r"```python\n(.*?)```", DOCS, re.S)[1] + FAULTY)
    (tmp_path / "bank_broken.py").write_text("def (")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("bank_models", None)


def ruch_rows():
    """The docs' first table of blocks, crossed with their table of rows."""
    blocks = re.findall(r"^\| ([^|]+) \| `(kind = .*)` \| (.+) \|$", DOCS, re.M)
    rows = dict(re.findall(r"^\| ([A-F]) \| [^|]+ \| `(.*)` \|$", DOCS, re.M))
    for block, settings, letters in blocks:
        for letter in re.findall("[A-F]", letters) or [""]:
            text = f"{settings}, {rows[letter]}" if letter else settings
            text = re.sub("SMALL|MEDIUM|LARGE", lambda size: str(SIZES[size[0].lower()]), text)
            yield f"{block} {letter}", model(**tomllib.loads(f"row = {{{text}}}")["row"])


@pytest.mark.slow
def test_all_34_rows_of_ruchs_tables_run_and_differ():
    """All draw the same random numbers, or their names alone would tell their paths apart."""
    known = economy("2009Q1")
    densities = {
        name.strip(): one.forecast(known, "s0", 8, np.random.default_rng(0)) for name, one in ruch_rows()
    }
    assert len(densities) == 34
    assert all(np.abs(density.point - 3).max() < 6 for density in densities.values())

    def alike(part):
        pairs = combinations(densities, 2)
        return {
            (a, b)
            for a, b in pairs
            if np.allclose(*(getattr(densities[model], part) for model in (a, b)), atol=1e-6)
        }

    # On these data the full model selects the small VAR, and so gives that VAR's forecast.
    assert alike("draws") == {(f"Full model {row}", f"Small VAR {row}") for row in "AD"}
    # Drifting coefficients change only the density.
    blocks = ("TVP-AR", "Small VAR", "Medium VAR", "Large VAR", "FAVAR")
    drifting = {(f"{block} {a}", f"{block} {b}") for block in blocks for a, b in ("AC", "BD")}
    assert {pair for pair in alike("point") if "Full model" not in pair[0]} == drifting


@pytest.mark.parametrize("kind", KINDS)
def test_values_after_the_origin_change_nothing_and_earlier_ones_do(kind):
    known, one = economy("2006Q1"), model(kind, **KINDS[kind])
    quarterly, monthly = known.quarterly.copy(), known.monthly.copy()
    quarterly.loc["2006Q1":] *= -3
    monthly.loc["2006-04":] *= -3
    cut = replace(known, quarterly=quarterly[:"2005Q4"], monthly=monthly[:"2006-03"])
    careless = replace(cut, quarterly=quarterly)
    doubled = replace(cut, quarterly=cut.quarterly**2, monthly=cut.monthly**2)

    def alone(data):
        return one.forecast(data, "s0", 4, generator(0, kind, "s0", known.origin))

    expected = alone(cut)
    in_suite = run_suite({kind: one}, replace(careless, monthly=monthly), ["s0"], 4).densities[kind, "s0"]
    for density in (alone(careless), in_suite):
        np.testing.assert_array_equal(density.point, expected.point)
        np.testing.assert_array_equal(density.draws, expected.draws)
    assert not np.allclose(alone(doubled).point, expected.point)


@pytest.mark.slow
def test_draws_are_the_same_in_another_process_and_beside_any_other_models():
    known, models = economy("2006Q1"), {kind: model(kind, **KINDS[kind]) for kind in KINDS}
    together = run_suite(models, known, ["s0", "s1"], 4, seed=7)
    assert together.failures == {}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for name, one in reversed(models.items()):
            alone = pool.submit(run_suite, {name: one}, known, ["s1"], 4, 7).result()
            np.testing.assert_array_equal(*(r.densities[name, "s1"].draws for r in (alone, together)))
    reseeded = run_suite({"ar": models["ar"]}, known, ["s1"], 4, seed=8)
    assert not np.allclose(reseeded.densities["ar", "s1"].draws, together.densities["ar", "s1"].draws)


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        ("bank_modles:Target", {}, "no module 'bank_modles'"),
        ("bank_broken:Target", {}, "importing 'bank_broken' raised SyntaxError"),
        ("bank_models:Traget", {}, "Did you mean 'Target'"),
        ("bank_models:Target", {"sped": 1}, "unexpected keyword argument 'sped'"),
        ("builtins:dict", {}, "needs a method forecast"),
        *(
            ("bank_models:Faulty", {"fault": fault}, message)
            for fault, message in {
                "raises": "ZeroDivisionError",
                "exits": "SystemExit: enough",
                "tuple": "Plugin 'bank_models:Faulty': The model returned a tuple",
                "short": "must be (4,)",
                "turned": "shape (4, 10)",
                "nan": "not finite",
                "words": "arrays of numbers",
                "details": "names to DataFrames",
            }.items()
        ),
    ],
)
def test_a_faulty_plugin_is_reported_and_harms_no_other_model(path, options, message):
    known = economy("2006Q1")
    last = known.rate("s0").iloc[-1]
    models = {"own": model("plugin", path=path, options=options), "walk": model("random_walk")}
    result = run_suite(models, known, ["s0"], 4)
    assert message in result.failures["own", "s0"]
    assert list(result.densities) == [("walk", "s0")]
    assert result.densities["walk", "s0"].point[0] == last


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "tvp", "forgetting": 1.1},
        {"kind": "tvp", "shrinkage": []},
        {"kind": "tvp", "decay": [0.96, 0.96]},
        {"kind": "ar", "lag": 2},
        {"kind": "var"},
        {"kind": "dds", "sizes": {"a": ["x", "y"], "b": ["y", "x"]}},
        {"kind": "break_ar", "breaks": 6},
        {"kind": "plugin", "path": "models/own.py"},
    ],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        model(**settings)


def test_the_docs_example_is_valid_and_survives_storage_as_json():
    adapter = TypeAdapter(dict[str, SuiteModel])
    text = "\n".join(re.findall(r"```toml\n(.*?)```", DOCS, re.S))
    models = adapter.validate_python(tomllib.loads(text)["suite"]["models"])
    assert adapter.validate_json(adapter.dump_json(models)) == models
