import numpy as np
import pytest
from random_models import perfect_foresight, random_model

from roundcast.messages.errors import InputError
from roundcast.models.languages import parse_model
from roundcast.models.structural.solve import roots
from roundcast.models.structural.solve.responses import impulse_responses
from roundcast.models.structural.solve.solution import solve


@pytest.fixture(autouse=True, params=["as a small model", "as a large model"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(roots, "_LARGE", 0 if "large" in request.param else 10**9)


def solved(variables, equations):
    text = f"var {variables}; varexo e; model(linear); {equations} end; shocks; var e; stderr 1; end;"
    return solve(parse_model(text, "m.mod"))


@pytest.mark.parametrize("seed", range(8))
def test_responses_equal_the_stacked_solution(seed):
    model = random_model(np.random.default_rng(seed))
    responses = impulse_responses(solve(model), 12)
    for shock in ("e0", "e_slope"):
        expected = perfect_foresight(model, {(shock, 0): model.shock_std[model.shocks.index(shock)]}, 12)
        np.testing.assert_allclose(responses.loc[shock], expected, atol=1e-8)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_repeated_unit_roots_count_as_stable(order):
    """Written as one lag polynomial, whose computed roots scatter far more than 1e-6 about one."""
    from math import comb

    lags = " + ".join(f"({-comb(order, j) * (-1) ** j})*x(-{j})" for j in range(1, order + 1))
    responses = impulse_responses(solved("x y", f"x = {lags} + e; y = 0.5*y(+1) + x;"), 6)["x"]
    np.testing.assert_allclose(responses, [comb(t + order - 1, t) for t in range(6)], atol=1e-7)


def test_a_forward_sum_of_a_drifting_level_has_its_closed_form():
    solution = solved("x y", "x = x(-1) + 1 + e; y = 0.5*y(+1) + x;")
    np.testing.assert_allclose(solution.k, [1, 4])  # y = 2 x + 2


@pytest.mark.parametrize(
    ("equation", "response"), [("x = 2*e;", [2, 0]), ("x = 0.5*x(+1) + e;", [1, 0]), ("x = e(-1);", [0, 1])]
)
def test_models_without_lags_or_leads_solve(equation, response):
    np.testing.assert_allclose(impulse_responses(solved("x", equation), 2)["x"], response, atol=1e-12)


@pytest.mark.parametrize(
    ("variables", "equations", "message"),
    [
        ("x", "x = 1.2*x(-1) + e;", "explosive.*1 roots outside the unit circle for 0"),
        ("x", "x = 2*x(+1) + e;", "indeterminate.*0 roots outside the unit circle for 1"),
        ("x y", "x = 1.2*x(-1) + e; y = 2*y(+1);", "rank condition"),
        ("x y", "x + y = e; 2*x + 2*y = 2*e;", "line 1.*do not determine"),
        ("x y", "x + y = 0.5*x(-1) + e; x + y = 0.5*x(-1);", "do not determine"),
    ],
)
def test_a_model_without_a_unique_stable_solution_says_which_way(variables, equations, message):
    with pytest.raises(InputError, match=f"m.mod.*{message}"):
        solved(variables, equations)


def test_a_large_model_needs_qz_only_where_the_shift_would_lose_digits():
    """The roots are 0.5, 2 and a third one."""
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]

    def shifted(root):
        return roots._by_shift(np.eye(3), rotation @ np.diag([0.5, 2, root]) @ rotation.T)

    basis, stable = shifted(3.0)
    assert stable == 1 and abs(basis[:, 0] @ rotation[:, 0]) == pytest.approx(1, abs=1e-14)
    assert shifted(1.0)[1] == 2
    assert shifted(roots._SHIFT) is None and shifted(1 + 1e-6) is None
