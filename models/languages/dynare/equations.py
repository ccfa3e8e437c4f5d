"""The model block as equations in numbers, checked against the declarations."""

import math
from collections.abc import Container, Mapping, Sequence

import numpy as np

from .... import limits
from ...structural.model import Equation
from .algebra import Linear, Scope, evaluate
from .source import Fault, Source, listing
from .syntax import Written


def build_equations(
    written: Sequence[Written],
    scope: Scope,
    variables: Mapping[str, int],
    predetermined: Container[str],
    source: Source,
) -> tuple[Equation, ...]:
    """``variables`` gives the line on which each was declared."""
    scope = dict(scope)
    forms: list[tuple[Linear, int, str]] = []
    for code, tags, local in written:
        line = code[0][1].line or 0
        if refused := tags.keys() & {"mcp", "bind", "relax", "static", "dynamic"}:
            tag = min(refused)
            raise Fault(line, f"the tag '{tag}' is not supported. Keep one equation that always holds.")
        value = evaluate(code, scope)
        if local:
            if local in scope:
                raise Fault(local, f"'{local}' is already defined. Give the model-local another name.")
            scope[local.value] = value
        elif not isinstance(value, Linear) or variables.keys().isdisjoint(_moving(value)):
            raise Fault(line, "no variable is left in this equation. Check it and its parameters' values.")
        elif not all(map(math.isfinite, [value.constant, *value.terms.values()])):
            raise Fault(line, "a coefficient of this equation is too large. Check its parameters' values.")
        else:
            forms.append((value, line, f" ({tags['name']})" if tags.get("name") else ""))
    _check_counts([form for form, _, _ in forms], variables)
    steady = _steady_state(forms, list(variables))
    equations = []
    for form, line, label in forms:
        terms, constant = {}, form.constant
        for (name, shift), coefficient in form.terms.items():
            if shift is None:
                constant += coefficient * steady.get(name, 0.0)
            elif coefficient:
                terms[name, shift - (name in predetermined)] = coefficient
        equations.append(Equation(terms, constant, source.place(line) + label))
    _check_states(equations, variables)
    return tuple(equations)


def _moving(form: Linear) -> set[str]:
    """The names that enter with a coefficient other than zero, and not as their steady state."""
    return {name for (name, shift), coefficient in form.terms.items() if coefficient and shift is not None}


def _check_counts(forms: list[Linear], variables: Mapping[str, int]) -> None:
    used = {name for form in forms for name in _moving(form)}
    counts = f"the model has {len(forms)} equation(s) for {len(variables)} variable(s)"
    if unused := [name for name in variables if name not in used]:
        names = listing([f"'{name}'" for name in unused])
        raise Fault(
            variables[unused[0]],
            f"{counts}, and no equation uses {names} with a coefficient other than zero. "
            "Add the equation or remove the declaration.",
        )
    if len(forms) != len(variables):
        raise Fault(0, f"{counts}. Write one equation for each variable.")


def _check_states(equations: list[Equation], variables: Mapping[str, int]) -> None:
    """A variable reaches one period each way for free; each further period costs a state."""
    reach: dict[tuple[str, bool], int] = {}
    for equation in equations:
        for name, shift in equation.terms:
            if (extra := abs(shift) - (name in variables)) > 0:
                reach[name, shift > 0] = max(extra, reach.get((name, shift > 0), 0))
    if (states := len(variables) + sum(reach.values())) > limits.STATES:
        raise Fault(
            0,
            f"with its leads and lags the model needs {states} states, and the limit is {limits.STATES}. "
            "Shorten the longest leads and lags.",
        )


def _steady_state(forms: list[tuple[Linear, int, str]], variables: list[str]) -> dict[str, float]:
    """Values for STEADY_STATE(), from the equations with all shifts dropped and shocks at zero."""
    index = {name: i for i, name in enumerate(variables)}
    wanted = {n: line for form, line, _ in forms for n, shift in form.terms if shift is None and n in index}
    if not wanted:
        return {}
    static, constants = np.zeros((len(forms), len(variables))), np.zeros(len(forms))
    for row, (form, _, _) in enumerate(forms):
        scale = max(map(abs, form.terms.values()))
        constants[row] = form.constant / scale
        for (name, _), coefficient in form.terms.items():
            if name in index:
                static[row, index[name]] += coefficient / scale
    left, singular, right = np.linalg.svd(static)
    kept = singular > 1e-11
    with np.errstate(all="ignore"):
        values = right[kept].T @ (left[:, kept].T @ -constants / singular[kept])
        exists = np.abs(static @ values + constants).max() <= 1e-8 * np.abs(constants).max()
    for name, line in wanted.items():
        if not exists or np.abs(right[~kept, index[name]]).max(initial=0) > 1e-8:
            raise Fault(
                line,
                f"STEADY_STATE({name}) is not pinned down, because the model drifts or has a unit root. "
                "Write a parameter in its place.",
            )
    return {name: float(values[index[name]]) for name in wanted}
