"""Numbers that note the arithmetic done on them.

A model that is read once with such parameters leaves a tape, which gives its coefficients for any other values.
Whatever takes a plain float out of one, such as NumPy or a branch, leaves no note: so a tape must be checked.
"""

import math
from collections.abc import Callable, Sequence
from operator import add, mul, sub, truediv
from typing import Any

Tape = list[tuple[str, tuple[float, ...]]]  # each step's function and arguments


class Traced(float):
    __slots__ = ("step", "tape")
    step: int
    tape: Tape

    def __bool__(self) -> bool:
        """True even at zero: other parameter values may make it nonzero, so its term must stay."""
        return True

    def __neg__(self) -> float:
        return self * -1.0

    def __add__(self, other: Any) -> float:
        return self if _is(other, 0) else _binary("+", add, self, other)

    def __sub__(self, other: Any) -> float:
        return _binary("-", sub, self, other)

    def __rsub__(self, other: Any) -> float:
        return _binary("-", sub, other, self)

    def __mul__(self, other: Any) -> float:
        return self if _is(other, 1) else 0.0 if _is(other, 0) else _binary("*", mul, self, other)

    def __truediv__(self, other: Any) -> float:
        return _binary("/", truediv, self, other)

    def __rtruediv__(self, other: Any) -> float:
        return _binary("/", truediv, other, self)

    def __pow__(self, other: Any, _: None = None) -> Any:
        return _binary("^", math.pow, self, other)

    __radd__, __rmul__ = __add__, __mul__


def traced(value: float, tape: Tape, function: str = "", arguments: Sequence[float] = ()) -> Traced:
    """``value`` as a new step on the tape. A step without a function is an input."""
    number = Traced(value)
    number.tape, number.step = tape, len(tape)
    tape.append((function, tuple(arguments)))
    return number


def noted(value: Any, function: str, arguments: Sequence[Any]) -> float:
    """``value``, which ``function`` made of ``arguments``: traced if one of them is."""
    for argument in arguments:
        if type(argument) is Traced:
            return traced(value, argument.tape, function, arguments)
    return float(value)


def _is(value: Any, number: int) -> bool:
    return type(value) in (float, int) and value == number


def _binary(name: str, function: Callable[[float, float], float], *pair: Any) -> Any:
    if not all(type(operand) in (float, int, Traced) for operand in pair):
        return NotImplemented
    return noted(function(*map(float, pair)), name, pair)
