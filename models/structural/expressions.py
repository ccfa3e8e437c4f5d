"""The symbolic form into which every model language is read, with parameters already replaced by numbers:

    constant + sum of coefficient * name(shift) + sum of coefficient * function(expressions)

The form is reduced as it is built. So an expression is linear exactly when it has no calls, and a term that a
parameter of zero switches off is gone.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import add, eq, ge, gt, le, lt, mul, ne, sub, truediv
from statistics import NormalDist
from typing import Any, NamedTuple

from ...messages.errors import InputError
from ...validation import limits
from .tracing import noted

Term = tuple[str, int | None]  # a name and its shift; None stands for the steady state


@dataclass(slots=True)
class Expression:
    """An expression in at least one variable or shock. One in parameters alone is a plain float."""

    terms: dict[Term, float]
    constant: float = 0.0
    calls: tuple[tuple[float, "Call"], ...] = ()


Value = float | Expression


class Call(NamedTuple):
    function: str
    arguments: tuple[Value, ...]
    size: int  # of the tree, which shorthands can make far larger than the text
    depth: int


_FROM_MATH = "exp log10 sqrt cbrt sin cos tan asin acos atan sinh cosh tanh erf erfc"
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    "log": lambda x: math.log(x),
    "ln": lambda x: math.log(x),
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "min": lambda x, y: min(x, y),
    "max": lambda x, y: max(x, y),
    "normcdf": lambda x, mean=0.0, std=1.0: NormalDist(mean, std).cdf(x),
    "normpdf": lambda x, mean=0.0, std=1.0: NormalDist(mean, std).pdf(x),
    "norminv": lambda p, mean=0.0, std=1.0: NormalDist(mean, std).inv_cdf(p),
}
_ARITHMETIC = {"+": add, "-": sub, "*": mul, "/": truediv, "^": math.pow}
COMPARISONS: dict[str, Any] = {"<": lt, ">": gt, "<=": le, ">=": ge, "==": eq, "!=": ne}
OPERATORS: dict[str, Any] = _ARITHMETIC | COMPARISONS


def symbol(name: str, shift: int | None = 0) -> Expression:
    return Expression({(name, shift): 1.0})


def apply(function: str, *arguments: Value) -> Value:
    """An operator or a function. An error leaves the place for the caller to add."""
    first, last = arguments[0], arguments[-1]
    if function == "/" and last == 0:
        raise InputError("division by zero. Check the values of the parameters in the divisor.")
    if not any(isinstance(argument, Expression) for argument in arguments):
        return _compute(function, arguments)
    if function in ("+", "-"):
        return accumulate(scaled(first, 1.0), last, 1.0 if function == "+" else -1.0)
    if function == "*" and isinstance(first, float):
        return scaled(last, first)
    if function in ("*", "/") and isinstance(last, float):
        return scaled(first, last if function == "*" else 1 / last)
    if function == "^" and last in (0, 1):
        return first if last else 1.0
    if function in FUNCTIONS:
        _compute(function, [0.5] * len(arguments))  # fails on a wrong count of arguments
    if function.startswith("norm") and len(arguments) > 1:
        return _normal(function, *arguments)
    function = "log" if function == "ln" else function
    return (
        _call(function, arguments) if (merged := _merged_exponents(function, arguments)) is None else merged
    )


def accumulate(total: Value, more: Value, sign: float = 1.0) -> Value:
    """``total + sign * more``, in place, so that a long sum takes linear time."""
    if not isinstance(more, Expression):
        if isinstance(total, Expression):
            total.constant += sign * more
            return total
        return _compute("+" if sign > 0 else "-", (total, more))
    if not isinstance(total, Expression):
        total = Expression({}, total)
    for term, coefficient in more.terms.items():
        total.terms[term] = total.terms.get(term, 0.0) + sign * coefficient
    total.constant += sign * more.constant
    if more.calls:
        total.calls += tuple((sign * coefficient, call) for coefficient, call in more.calls)
        _check_size(*_measure([total]))
    return total


def scaled(value: Value, factor: float) -> Value:
    """``factor * value``, as a copy."""
    if not isinstance(value, Expression):
        return factor * value
    calls = tuple((factor * c, call) for c, call in value.calls) if factor and value.calls else ()
    return Expression({term: factor * c for term, c in value.terms.items()}, factor * value.constant, calls)


def substituted(value: Value, replace: Callable[[Term], Value]) -> Value:
    """A copy of ``value`` with each term replaced."""
    if not isinstance(value, Expression):
        return value
    total: Value = value.constant
    for term, coefficient in value.terms.items():
        total = accumulate(total, scaled(replace(term), coefficient))
    for coefficient, call in value.calls:
        inner = apply(call.function, *(substituted(argument, replace) for argument in call.arguments))
        total = accumulate(total, scaled(inner, coefficient))
    return total


def shifted(value: Value, periods: int | None) -> Value:
    """A copy moved in time, or to the steady state if ``periods`` is None."""

    def move(term: Term) -> Value:
        name, shift = term
        moved = None if shift is None or periods is None else shift + periods
        if moved and abs(moved) > limits.SHIFT:
            raise InputError(f"a lead or lag of '{name}' exceeds {limits.SHIFT} periods. Shorten it.")
        return symbol(name, moved)

    return substituted(value, move)


def terms_in(value: Value) -> Iterator[Term]:
    """The terms with a coefficient other than zero, also inside calls. A term may come more than once."""
    if isinstance(value, Expression):
        yield from (term for term, coefficient in value.terms.items() if coefficient)
        for _, call in value.calls:
            for argument in call.arguments:
                yield from terms_in(argument)


def solved_for(equation: Expression, name: str) -> Value | None:
    """What ``equation = 0`` makes of ``name``, if that stands once: bare, or alone in a log or an exp."""
    term = (name, 0)
    if sum(used == name for used, _ in terms_in(equation)) != 1:
        return None
    if coefficient := equation.terms.get(term):
        rest = {other: c for other, c in equation.terms.items() if other != term}
        return scaled(Expression(rest, equation.constant, equation.calls), -1 / coefficient)
    for index, (coefficient, call) in enumerate(equation.calls):
        if call.function in ("log", "exp") and call.arguments[0] == symbol(name):
            others = Expression(equation.terms, equation.constant, _without(equation.calls, index))
            return apply("exp" if call.function == "log" else "log", scaled(others, -1 / coefficient))
    return None


def in_logs_if_linear(equation: Expression) -> Expression:
    """``c exp(a) = d exp(b)`` as ``a + log(c/d) = b``, which keeps the units of a level out of the solvers."""
    parts = [(c, call.arguments[0]) for c, call in equation.calls if call.function == "exp"]
    if any(equation.terms.values()) or len(parts) < len(equation.calls):
        return equation
    if equation.constant:
        parts.append((equation.constant, 0.0))
    if len(parts) != 2 or not 0 < (ratio := -parts[0][0] / parts[1][0]) < math.inf:
        return equation
    result = accumulate(apply("-", parts[0][1], parts[1][1]), apply("log", ratio))
    return result if isinstance(result, Expression) else equation


def show(value: Value) -> str:
    """A short form of ``value`` for messages."""
    if not isinstance(value, Expression):
        return f"({value:g})" if value < 0 else f"{value:g}"
    name, shift = next(terms_in(value), None) or next(iter(value.terms), ("0", 0))
    shown = f"STEADY_STATE({name})" if shift is None else f"{name}({shift:+d})" if shift else name
    return f"({shown} + ...)" if len(value.terms) > 1 or value.constant or value.calls else shown


def _compute(function: str, arguments: Sequence[Any]) -> float:
    try:
        value = float((OPERATORS.get(function) or FUNCTIONS[function])(*map(float, arguments)))
    except (ValueError, ArithmeticError):
        value = math.nan
    except TypeError:
        raise InputError(f"{function} cannot take {len(arguments)} argument(s). Correct the call.") from None
    if not math.isfinite(value):
        parts = map(show, arguments)
        shown = f" {function} ".join(parts) if function in OPERATORS else f"{function}({', '.join(parts)})"
        raise InputError(f"{shown} is not a finite real number. Check the values that enter it.")
    return noted(value, function, arguments)


def _call(function: str, arguments: Sequence[Value]) -> Value:
    live = [a.constant if isinstance(a, Expression) and not _varies(a) else a for a in arguments]
    if any(a is not b for a, b in zip(live, arguments, strict=True)) or (function == "/" and live[0] == 0):
        return 0.0 if function == "/" and live[0] == 0 else apply(function, *live)
    size, depth = _measure(arguments)
    _check_size(size, depth)
    copies = tuple(scaled(argument, 1.0) for argument in arguments)
    return Expression({}, 0.0, ((1.0, Call(function, copies, size + 1, depth + 1)),))


def _varies(value: Expression) -> bool:
    return bool(value.calls) or any(value.terms.values())


def _measure(values: Sequence[Value]) -> tuple[int, int]:
    parts = [value for value in values if isinstance(value, Expression)]
    calls = [call for part in parts for _, call in part.calls]
    size = sum(len(part.terms) for part in parts) + sum(call.size for call in calls)
    return size, max((call.depth for call in calls), default=0)


def _check_size(size: int, depth: int) -> None:
    if size > limits.TERMS or depth > limits.NESTING:
        raise InputError(
            f"a nonlinear expression has more than {limits.TERMS:,} terms, or functions and products nested more "
            f"than {limits.NESTING} deep. Give a part of it a variable of its own."
        )


def _normal(function: str, x: Value, mean: Value, std: Value = 1.0) -> Value:
    if function == "norminv":
        return apply("+", mean, apply("*", std, apply(function, x)))
    standard = apply(function, apply("/", apply("-", x, mean), std))
    return standard if function == "normcdf" else apply("/", standard, std)


def _merged_exponents(function: str, arguments: Sequence[Value]) -> Value | None:
    """A product, quotient, power or log of ``c exp(a)``, as log variables give, taken inside the exp."""
    if function not in ("*", "/", "^", "log") or (first := _exponential(arguments[0])) is None:
        return None
    (factor, exponent), other = first, arguments[-1]
    if function in ("*", "/") and (second := _exponential(other)):
        inner = apply("+" if function == "*" else "-", exponent, second[1])
        return scaled(apply("exp", inner), OPERATORS[function](factor, second[0]))
    if factor > 0 and function == "log":
        return apply("+", exponent, apply("log", factor))
    if factor > 0 and function == "^" and isinstance(other, float):
        return scaled(apply("exp", scaled(exponent, other)), _compute("^", (factor, other)))
    return None


def _exponential(value: Value) -> tuple[float, Value] | None:
    if not isinstance(value, Expression):
        return (value, 0.0) if value else None
    if value.constant or any(value.terms.values()) or len(value.calls) != 1:
        return None
    factor, call = value.calls[0]
    return (factor, call.arguments[0]) if call.function == "exp" and factor else None


def _without(calls: tuple, index: int) -> tuple:
    return calls[:index] + calls[index + 1 :]
