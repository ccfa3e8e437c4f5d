"""MATLAB's values and the operations on them.

A number is a float, a matrix a two-dimensional array, text a str, a structure a dict and a cell array a list.
A model's variable may stand wherever a number does.
"""

from collections.abc import MutableMapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....validation import limits
from ...structural.expressions import COMPARISONS, Expression, apply
from ...structural.tracing import noted

ALL = slice(None)
REST = "..."  # the field under which a structure says why its other fields are not known


class Unknown(NamedTuple):
    """In place of a value that could not be worked out. It is an error only if the model needs it."""

    why: str  # names the statement and its place


class Unfollowed(Exception):
    """A statement cannot be followed, perhaps because it reads an unknown value."""

    def __init__(self, reason: str, origin: Unknown | None = None) -> None:
        super().__init__(reason)
        self.origin = origin


class Series(np.ndarray):
    """An IRIS time series: a column whose row is the quarter's number, with NaN where there are no data."""


_ELEMENTWISE = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, **COMPARISONS}
_ELEMENTWISE |= {"&": np.logical_and, "|": np.logical_or}


def known(value: Any) -> Any:
    if isinstance(value, Unknown):
        raise Unfollowed("", value)
    return value


def tidy(value: Any) -> Any:
    """What NumPy or Python returned, as one of our values."""
    if isinstance(value, np.ndarray | np.generic | bool | int):
        value = np.asanyarray(value)
        if value.size == 1:
            return complex(value.item()) if value.imag.any() else float(value.real.item())
        value = np.atleast_2d(value if value.dtype.kind in "bfc" else value.astype(float))
    if isinstance(value, np.ndarray | str | list):
        fits(value.size if isinstance(value, np.ndarray) else len(value))
    return value


def fits(*shape: float) -> None:
    if np.prod(shape, dtype=float) > limits.ARRAY:
        raise Unfollowed(f"a value would have more than {limits.ARRAY:,} elements")


def matrix(value: Any) -> np.ndarray:
    if not isinstance(value, float | complex | np.ndarray):
        raise Unfollowed("a number is needed here")
    return np.atleast_2d(value * 1.0)


def text(value: Any) -> str:
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    if not isinstance(value, str):
        raise Unfollowed("text is needed here")
    return value


def listed(value: Any) -> list:
    if not isinstance(value, list):
        raise Unfollowed("a cell array is needed here")
    return value


def shape(value: Any) -> tuple[int, int]:
    if isinstance(value, Series):
        raise Unfollowed("the size of a time series is not known")
    if isinstance(value, np.ndarray):
        return value.shape[0], value.shape[1]
    return (
        (len(value), 1) if isinstance(value, list) else (1, len(value)) if isinstance(value, str) else (1, 1)
    )


def truth(value: Any) -> bool:
    return bool(matrix(value).size and matrix(value).all())


def binary(operator: str, left: Any, right: Any) -> Any:
    plain = {"~=": "!=", "**": "^"}.get(operator, operator.lstrip("."))
    if isinstance(left, Expression) or isinstance(right, Expression):
        if not all(isinstance(operand, Expression | float) for operand in (left, right)):
            raise Unfollowed("a variable can be combined only with single numbers")
        if plain in "&|":
            return apply("min" if plain == "&" else "max", apply("!=", left, 0.0), apply("!=", right, 0.0))
        return apply(plain, left, right)
    if isinstance(left, float) and isinstance(right, float) and plain in _ELEMENTWISE:
        return noted(_ELEMENTWISE[plain](left, right), plain, (left, right))
    if isinstance(left, str) and isinstance(right, str) and plain in ("+", "==", "!="):
        return tidy(left + right if plain == "+" else COMPARISONS[plain](left, right))
    if plain == "+" and isinstance(left, str) and isinstance(right, float):
        return f"{left}{right:g}"
    a, b = matrix(left), matrix(right)
    fits(max(a.shape[0], b.shape[0]), max(a.shape[1], b.shape[1]))
    if operator == "*" and a.size != 1 and b.size != 1:
        return tidy(a @ b)
    if operator == "\\" or (operator == "/" and b.size != 1):
        return tidy(np.linalg.lstsq(a, b)[0] if operator == "\\" else np.linalg.lstsq(b.T, a.T)[0].T)
    if operator == "^" and a.size * b.size != 1:
        if not right.is_integer():
            raise Unfollowed("a matrix takes only whole powers")
        return tidy(np.linalg.matrix_power(a, int(right)))
    return tidy(_ELEMENTWISE[plain](a, b))


def span(first: float, step: float, last: float) -> Any:
    count = max(int(np.floor((last - first) / step + 1e-10)) + 1, 0)
    fits(count)
    return tidy(first + step * np.arange(count))


def joined(rows: Sequence[Sequence[Any]]) -> Any:
    """What square brackets make of their elements."""
    rows = [filled for row in rows if (filled := [item for item in row if not _empty(item)])]
    items = [item for row in rows for item in row]
    fits(sum(np.size(item) if isinstance(item, np.ndarray) else max(shape(item)) for item in items))
    if len(items) == 1:
        return items[0]
    if any(isinstance(item, str) for item in items):
        if any(isinstance(item, Quoted) for item in items) or len(rows) > 1:
            return [text(item) for item in items]
        return "".join(map(text, items))
    if any(isinstance(item, list) for item in items):
        return [part for item in items for part in (item if isinstance(item, list) else [item])]
    return tidy(np.block([list(map(matrix, row)) for row in rows])) if rows else np.zeros((0, 0))


class Quoted(str):
    """Text in double quotes, which brackets list where they would join other text."""


def field(holder: Any, name: str) -> Any:
    if not isinstance(holder, MutableMapping) or (name not in holder and REST not in holder):
        raise Unfollowed(f"there is no field '{name}'")
    return known(holder[name if name in holder else REST])


def picked(value: Any, indices: Sequence[Any]) -> Any:
    """``value(indices)``."""
    if isinstance(value, str | list):
        chosen = _linear(len(value), indices, isinstance(value, str))
        return "".join(value[i] for i in chosen) if isinstance(value, str) else [value[i] for i in chosen]
    if isinstance(value, MutableMapping) and list(indices) == [1.0]:
        return value
    array = np.asarray(matrix(value))
    if len(indices) == 1:
        flat = array.ravel("F")[_positions(indices[0], array.size)]
        column = indices[0] is ALL or (array.shape[1] == 1 if 1 in array.shape else shape(indices[0])[1] == 1)
        return tidy(flat[:, None] if column else flat)
    rows, columns = (_positions(*axis) for axis in zip(indices, array.shape, strict=True))
    fits(len(rows), len(columns))
    return tidy(array[np.ix_(rows, columns)])


def replaced(value: Any, indices: Sequence[Any], new: Any) -> Any:
    """A copy of ``value`` after ``value(indices) = new``, grown as needed."""
    if isinstance(new, list):
        cells = list(value or [])
        for i, item in zip(_linear(len(cells), indices, False), new, strict=True):
            fits(i)
            cells += [np.zeros((0, 0))] * (i + 1 - len(cells))
            cells[i] = item
        return cells
    array, new = np.zeros((0, 0)) if value is None else matrix(value), matrix(new)
    if len(indices) == 1:
        flat = _positions(indices[0], array.size)
        if min(array.shape) > 1:
            where = np.unravel_index(flat, array.shape, order="F")
        else:
            where = (flat, 0 * flat) if array.shape[0] > 1 else (0 * flat, flat)
    else:
        rows, columns = (_positions(*axis) for axis in zip(indices, array.shape, strict=True))
        fits(len(rows), len(columns))
        where = np.tile(rows, len(columns)), np.repeat(columns, len(rows))
    size = [
        max(have, positions.max(initial=-1) + 1) for have, positions in zip(array.shape, where, strict=True)
    ]
    fits(*size)
    result = np.zeros(size, np.result_type(array, new))
    result[: array.shape[0], : array.shape[1]] = array
    result[where] = new.ravel("F")
    return tidy(result)


def _empty(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not value.size


def _linear(length: int, indices: Sequence[Any], in_a_row: bool) -> np.ndarray:
    """Text and cell arrays have one dimension here, so any other index must be one or a colon."""
    trivial = [index is ALL or (isinstance(index, float) and index == 1) for index in indices]
    main = trivial.index(False) if False in trivial else -1 if in_a_row else 0
    if trivial.count(False) > 1:
        raise Unfollowed("text and cell arrays are followed in one dimension only")
    return _positions(indices[main], length)


def _positions(index: Any, length: int) -> np.ndarray:
    if index is ALL:
        return np.arange(length)
    if isinstance(index, np.ndarray) and index.dtype == bool:
        return np.flatnonzero(index.ravel("F"))
    positions = matrix(index).ravel("F")
    if not ((positions >= 1) & (positions <= limits.ARRAY) & (positions == positions.round())).all():
        raise Unfollowed("an index is not a whole number from one up")
    return positions.astype(int) - 1
