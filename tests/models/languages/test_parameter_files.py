import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import roundcast as rc
from roundcast.messages.errors import InputError
from roundcast.models.languages import load, read_model
from roundcast.models.languages.files import Files
from roundcast.validation import limits

MODELS = {
    "m.model": "!variables y\n!shocks e\n!parameters rho, mu\n!equations y = rho*y{-1} + mu + e;",
    "m.mod": "var y; varexo e; parameters rho mu; rho = 0.1; model; y = rho*y(-1) + mu + e; end;",
}
FUNCTION = """function p = calibration()
% Quarterly
p = struct();
half_life = 2;  p.rho = 0.25^(1/half_life);
p.mu = (1 - p.rho) * ... the mean
    4;
p.std_e = 0.3;
end
"""


@pytest.fixture
def read(tmp_path):
    def with_file(text, name="p.m", model="m.model", **overrides):
        (tmp_path / model).write_text(MODELS[model])
        if text is not None:
            (tmp_path / name).write_text(text)
        return read_model(tmp_path / model, overrides, [tmp_path / name])

    return with_file


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.m", FUNCTION),
        ("p.m", "clear all; clc\nrho = .5, mu = 2\nstd_e = 3e-1;"),
        ("p.m", "p = struct('rho', 0.5, 'mu', 2);\nfor n = {'e'}\n p.(['std_' n{1}]) = 0.3;\nend"),
        (
            "p.m",
            "p.rho = 0.5; p.mu = 1;\nm = Model('m.model', 'assign', p);\nm.mu = 2; m.std_e = 0.3; m = solve(m);",
        ),
        ("p.json", '{"rho": 0.5, "mu": 2, "std_e": 0.3}'),
        ("p.json", '{"parameters": {"rho": 0.5, "mu": [2]}, "sizes": {"std_e": 0.3}}'),
        ("p.toml", "rho = 0.5\nmu = 2\n[shocks]\nstd_e = 0.3"),
        ("p.csv", "rho,0.5\nmu,2\nstd_e,0.3"),
        ("p.csv", "name;prior;value\nrho;1;0,5\nmu;1;2\nstd_e;1;0,3"),
        ("p.csv", "rho,mu,std_e\n0.5,2,0.3"),
    ],
)
def test_every_format_gives_the_same_values_in_both_languages(read, name, text, model):
    calibrated = read(text, name, model)
    assert (calibrated.parameters, calibrated.shock_std.tolist()) == ({"rho": 0.5, "mu": 2}, [0.3])


@pytest.mark.parametrize("inside", [False, True])
def test_mat_file_is_read_and_kept_as_text(tmp_path, read, inside):
    values = {"rho": 0.5, "mu": np.int32(2), "std_e": 0.3}
    savemat(tmp_path / "p.mat", {"p": values} if inside else values, do_compression=inside)
    assert read(None, "p.mat").parameters == {"rho": 0.5, "mu": 2}
    load(Files(tmp_path, kept := {}), "m.model", "m", {}, ["p.mat"])
    assert load(Files(None, kept), "m.model", "m", {}, ["p.mat"]).parameters == {"rho": 0.5, "mu": 2}


# Each value is Octave's.
@pytest.mark.parametrize(
    ("code", "value"),
    [
        ("mu = -2^2 + 2^3^2;", 60),
        ("mu = 2^-1;", 0.5),
        ("a = [1 -2, 3 - 1]; mu = sum(a) + numel(a);", 4),
        ("a = [1 2; 3 4]'; b = a\\[1; 1]; mu = b(end) + a(3);", 3.5),
        ("mu = 0; for k = 1:2:6, if k == 3, continue, end, mu = mu + k; end", 6),
        ("mu = 1; while mu < 10, mu = 2*mu; end", 16),
        ("switch 'b', case {'a', 'b'}, mu = 1; otherwise, mu = 2; end", 1),
        ("f = @(x) x.^2; mu = mean(f(1:3));", 14 / 3),
        ("mu = 1;\n%{\nmu = 2;\n%}", 1),
        ("mu = round(2.5) + mod(-1, 3) + (1 ~= 2);", 6),
        ("eval(['m' 'u = ' num2str(0.25) ';']);", 0.25),
        ("mu = twice(2);\nfunction y = twice(x)\ny = 2*x;\nend", 4),
        ("mu = fzero(@(x) x^2 - 2, 1);", 2**0.5),
    ],
)
def test_matlab_is_interpreted(read, code, value):
    assert read(f"rho = 0.5;\n{code}").parameters["mu"] == pytest.approx(value)


def test_script_can_have_a_parameter_follow_from_the_steady_state(read):
    script = (
        "m = Model('m.model'); m.rho = 0.5; m.y = 6;\nm = steady(m, 'exogenize', 'y', 'endogenize', 'mu');"
    )
    assert read(script).parameters["mu"] == pytest.approx(3)


def test_first_of_a_scripts_variants_is_used(read):
    model = read("m = Model('m.model'); m.mu = 1; m = alter(m, 2); m.rho = [0.5, 0.9];")
    assert model.parameters["rho"] == 0.5 and "variants of rho" in model.notice


def test_value_that_is_set_outranks_the_files_and_unused_names_are_shown(tmp_path, read, caplog):
    assert read(FUNCTION, rho=0.9).parameters == {"rho": 0.9, "mu": 2}
    (tmp_path / "later.json").write_text('{"mu": 1, "rh0": 0.7}')
    model = rc.load_model(tmp_path / "m.model", [tmp_path / "p.m", tmp_path / "later.json", {"rho": 0.75}])
    assert model.steady().loc["y", "value"] == pytest.approx(4)
    assert "no use for rh0 in" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.m", "rho = 0.5;\nmu = estimate(data);", r"'mu = estimate\(data\)' at line 2 of .*p\.m"),
        ("p.m", "rho = 0.5; mu = 1;\nif rand > 0.5\n mu = 2;\nend", "line 2"),
        ("p.m", "rho = 0.5; mu = 1;\nother_script", "line 2"),
        ("p.m", "rho = 0.5; mu = 1;\nwhile true, mu = mu + 1; end", "steps"),
        ("p.m", "rho = 0.5; mu = f(1);\nfunction y = f(x)\ny = f(x);\nend", "deep"),
        ("p.m", "rho = 0.5; mu = sum(zeros(1e9, 1));", "elements"),
        ("p.m", "rho = 0.5; mu = [1 2];", "not one real number"),
        ("p.json", '{"rho": 0.5,\n"mu": }', "line 2"),
        ("p.json", '{"rho": 0.5, "rho": 0.6}', "given twice"),
        ("p.json", '{"a":' * 200 + "1" + "}" * 200, "nested"),
        ("p.toml", "rho = 0.5\nmu = 1\nstd_e = -1", "standard deviation"),
        ("p.csv", "rho,0.5\nmu,0,5", "line 2: this row has a cell too many"),
        ("p.csv", "name,value\nrho,NA\nmu,1", "line 2: 'rho' and 'NA'"),
        ("p.json", '{"rho": NaN, "mu": 1}', "'rho' is not one real number in"),
        ("p.mat", "not one", "p.mat"),
        ("p.xlsx", "", "ends in .m, .mat"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_cannot_be_followed_is_named(read, monkeypatch, name, text, message):
    monkeypatch.setattr(limits, "MATLAB_STEPS", 2000)
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_script_is_never_executed(tmp_path, read):
    mark = tmp_path / "mark"
    model = read(f"rho = 0.5; mu = 1; ok = system('touch {mark}'); f = fopen('{mark}', 'w'); save('{mark}');")
    assert model.parameters["mu"] == 1 and list(tmp_path.glob("mark*")) == []


_pieces = st.sampled_from(
    [*";,()[]{}=+-*/\\^.:@~'\"%\n ", "end", "if ", "for k = ", "p.", "1e308", "eval(", "..."]
)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(FUNCTION)), st.integers(0, 4), _pieces), max_size=3))
def test_any_edit_gives_finite_values_or_our_own_error(edits):
    text = FUNCTION
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        model = load(Files(None, {**MODELS, "p.m": text}), "m.model", "m.model", {}, ["p.m"])
    except InputError as error:
        assert str(error).startswith(("m.model", "p.m"))
    else:
        assert np.isfinite([*model.parameters.values()]).all()
