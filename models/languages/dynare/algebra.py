"""Expressions reduced to ``constant + sum of coefficient * name(shift)``, refusing all that is not linear."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import add, eq, ge, gt, le, lt, mul, ne, sub, truediv
from statistics import NormalDist
from typing import Any

from lark import Token

from .... import limits
from ....errors import suggest
from .keywords import words
from .source import Fault, excerpt
from .syntax import Code

Term = tuple[str, int | None]  # a name and its shift; None stands for the steady state


@dataclass(slots=True)
class Linear:
    """An expression in at least one variable or shock. One in parameters alone is a plain float."""

    terms: dict[Term, float]
    constant: float = 0.0


Value = float | Linear
Scope = Mapping[str, Value | str]  # a string says why the name cannot be used

_FROM_MATH = words("exp log10 sqrt cbrt sin cos tan asin acos atan sinh cosh tanh erf erfc")
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH},
    "log": lambda x: math.log(x),
    "ln": lambda x: math.log(x),
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "min": lambda x, y: min(x, y),
    "max": lambda x, y: max(x, y),
    "normcdf": lambda x, mean=0.0, std=1.0: NormalDist(mean, std).cdf(x),
    "normpdf": lambda x, mean=0.0, std=1.0: NormalDist(mean, std).pdf(x),
}
_ARITHMETIC = {"+": add, "-": sub, "*": mul, "/": truediv, "^": math.pow}
_COMPARISONS = {"<": lt, ">": gt, "<=": le, ">=": ge, "==": eq, "!=": ne}
OPERATORS: dict[str, Any] = _ARITHMETIC | _COMPARISONS


def evaluate(code: Code, scope: Scope) -> Value:
    """Run postfix steps. Each value on the stack has one owner, so a long sum grows in place."""
    stack: list[Value] = []
    for step, token, count in code:
        if step == "name":
            stack.append(_look_up(token, scope))
        elif step == "number":
            stack.append(_number(token))
        elif step == "negate":
            stack.append(_scale(stack.pop(), -1.0))
        elif step == "call":
            stack[-count:] = [_call(token, stack[-count:], scope)]
        elif step == "expectation":
            if stack.pop(-2) != 0:
                raise Fault(
                    token,
                    "EXPECTATION of another period is not supported. Give the expectation a variable: "
                    "for EXPECTATION(-1)(x), add the equation ex = x(+1) and write ex(-1).",
                )
        else:
            right = stack.pop()
            stack[-1] = _combine(step, token, stack[-1], right)
    return stack[0]


def evaluate_number(code: Code, scope: Scope) -> float:
    """``evaluate`` an expression that may hold no variable or shock."""
    value = evaluate(code, scope)
    if isinstance(value, Linear):
        raise Fault(code[0][1], f"{_show(value)} varies over time. Use numbers and parameters here.")
    return value


def knows_all(code: Code, scope: Scope) -> bool:
    """Whether every name is known. Far cheaper than the error for one that is not, which seeks a match."""
    names = (token for step, token, _ in code if step in ("name", "call"))
    return all(name.value in scope or name.lower() in FUNCTIONS for name in names)


def _number(token: Token) -> float:
    value = float(token.lower().replace("d", "e"))
    if math.isinf(value):
        raise Fault(token, f"the number {excerpt(token)} is too large. Rescale it.")
    return value


def _look_up(token: Token, scope: Scope) -> Value:
    value = scope.get(token.value)
    if isinstance(value, float):
        return value
    if isinstance(value, Linear):
        return Linear(dict(value.terms), value.constant)
    if value is not None:
        raise Fault(token, f"'{token}' {value}")
    if token.lower() in ("nan", "inf"):
        raise Fault(token, f"'{token}' is not a finite number. Give a finite value.")
    raise Fault(token, f"'{excerpt(token)}' is not declared. {suggest(token[:100], scope)}")


def _combine(step: str, token: Token, left: Value, right: Value) -> Value:
    if step == "/" and right == 0:
        raise Fault(token, "division by zero. Check the values of the parameters in the divisor.")
    if isinstance(left, float) and isinstance(right, float):
        return _compute(OPERATORS[step], [left, right], token, f"{{}} {step} {{}}")
    if step in ("+", "-"):
        return _add(left, right if step == "+" else _scale(right, -1.0))
    if step == "*" and isinstance(left, float):
        return _scale(right, left)
    if step in ("*", "/") and isinstance(right, float):
        return _scale(left, right if step == "*" else 1 / right)
    if step == "^" and right == 1:
        return left
    raise _nonlinear(token, f"{_show(left)}{step}{_show(right)}")


def _call(token: Token, arguments: list[Value], scope: Scope) -> Value:
    first, function = arguments[0], token.lower()
    if token.value in scope:
        if len(arguments) > 1 or isinstance(first, Linear) or not first.is_integer():
            raise Fault(
                token, f"'{token}(...)' needs a whole lead or lag, as in {token}(-1). Is a '*' missing?"
            )
        value = _look_up(token, scope)
        if isinstance(value, Linear) and token.value not in (name for name, _ in value.terms):
            raise Fault(token, f"the model-local '{token}' cannot take a lead or lag. Make it a variable.")
        return _shift(value, int(first), token)
    if function == "diff" and len(arguments) == 1:
        return _add(first, _scale(_shift(first, -1, token), -1.0))
    if function == "steady_state" and len(arguments) == 1:
        return _shift(first, None, token)
    if function not in FUNCTIONS:
        cure = suggest(token[:100], [*scope, *FUNCTIONS])
        raise Fault(token, f"'{excerpt(token)}' is neither declared nor a known function. {cure}")
    if any(isinstance(argument, Linear) for argument in arguments):
        listed = excerpt(", ".join(map(_show, arguments)))
        raise _nonlinear(token, f"{token}({listed})")
    pattern = f"{token}({', '.join(['{}'] * len(arguments))})"
    try:
        return _compute(FUNCTIONS[function], arguments, token, pattern)
    except TypeError:
        raise Fault(token, f"{token} cannot take {len(arguments)} argument(s). Correct the call.") from None


def _compute(function: Callable[..., float], arguments: list, token: Token, pattern: str) -> float:
    try:
        value = float(function(*arguments))
    except (ValueError, ArithmeticError):
        value = math.nan
    if not math.isfinite(value):
        shown = pattern.format(*map(_show, arguments))
        raise Fault(token, f"{shown} is not a finite real number. Check the values that enter it.")
    return value


def _add(left: Value, right: Value) -> Value:
    if isinstance(left, Linear):
        if isinstance(right, Linear):
            for term, coefficient in right.terms.items():
                left.terms[term] = left.terms.get(term, 0.0) + coefficient
            right = right.constant
        left.constant += right
        return left
    return _add(right, left) if isinstance(right, Linear) else left + right


def _scale(value: Value, factor: float) -> Value:
    if isinstance(value, Linear):
        return Linear({term: factor * c for term, c in value.terms.items()}, factor * value.constant)
    return factor * value


def _shift(value: Value, periods: int | None, token: Token) -> Value:
    """A copy moved in time, or to the steady state if ``periods`` is None."""
    if not isinstance(value, Linear):
        return value
    terms: dict[Term, float] = {}
    for (name, shift), coefficient in value.terms.items():
        moved = None if shift is None or periods is None else shift + periods
        if moved and abs(moved) > limits.SHIFT:
            raise Fault(token, f"a lead or lag of '{name}' exceeds {limits.SHIFT} periods. Shorten it.")
        terms[name, moved] = terms.get((name, moved), 0.0) + coefficient
    return Linear(terms, value.constant)


def _nonlinear(token: Token, term: str) -> Fault:
    return Fault(token, f"the term {term} is nonlinear. Only linear models can be solved: linearise it.")


def _show(value: Value) -> str:
    if not isinstance(value, Linear):
        return f"({value:g})" if value < 0 else f"{value:g}"
    name, shift = next(iter(value.terms))
    shown = f"STEADY_STATE({name})" if shift is None else f"{name}({shift:+d})" if shift else name
    return f"({shown} + ...)" if len(value.terms) > 1 or value.constant else shown
