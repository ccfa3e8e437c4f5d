"""The MATLAB functions that are followed and need no workspace. Several outputs come as a tuple."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ....messages.errors import InputError
from ...structural.expressions import FUNCTIONS, Expression, apply
from ...structural.tracing import Traced
from .values import REST, Series, Unfollowed, binary, fits, matrix, shape, text, tidy


def _each(name: str, *arguments: Any) -> Any:
    """A function of the models' own languages, element by element."""
    if any(isinstance(argument, Expression | Traced) for argument in arguments):
        return apply(name, *arguments)

    if name == "abs":
        return np.abs(matrix(*arguments))

    def one(*numbers: float) -> Any:
        try:
            return apply(name, *map(float, numbers))
        except InputError:
            if not all(map(math.isfinite, numbers)) and name in ("min", "max"):
                return FUNCTIONS[name](*numbers)
            return math.nan

    fits(*np.broadcast_shapes(*map(np.shape, arguments)))
    return np.vectorize(one, otypes=[float])(*map(matrix, arguments))


def _reduced(function: Callable[..., Any], value: Any, dimension: float | None = None) -> Any:
    array = matrix(value)
    if isinstance(array, Series):
        seen = np.flatnonzero(~np.isnan(array))
        array = np.asarray(array[seen[0] : seen[-1] + 1])
    return function(
        array, axis=int(array.shape[0] == 1) if dimension is None else int(dimension) - 1, keepdims=True
    )


def _extreme(name: str, *arguments: Any) -> Any:
    return (
        _each(name, *arguments)
        if len(arguments) == 2
        else _reduced(getattr(np, f"nan{name}"), *arguments[::2])
    )


def _filled(fill: float | None, *sizes: Any) -> Any:
    """With ``None``, the identity."""
    size = [int(length) for part in sizes for length in matrix(part).ravel()] or [1]
    rows, columns = size * 2 if len(size) == 1 else size
    fits(rows, columns)
    return np.eye(rows, columns) if fill is None else np.full((rows, columns), fill)


def _size(value: Any, dimension: float | None = None) -> Any:
    return np.array(shape(value)) if dimension is None else shape(value)[int(dimension) - 1]


def _diagonal(value: Any) -> Any:
    array = matrix(value)
    fits(max(array.shape), max(array.shape))
    return np.diag(array.ravel()) if 1 in array.shape else np.diag(array)[:, None]


def _spaced(first: float, last: float, count: float = 100.0) -> Any:
    fits(count)
    return np.linspace(first, last, int(count))


def _same_text(left: Any, right: Any) -> Any:
    if isinstance(left, list) or isinstance(right, list):
        items, other = (left, right) if isinstance(left, list) else (right, left)
        return np.array([string == text(other) for string in items], dtype=bool)[:, None]
    return isinstance(left, str) and isinstance(right, str) and left == right


def _find(value: Any) -> Any:
    places = np.flatnonzero(matrix(value).ravel("F")) + 1
    return places if shape(value)[0] == 1 else places[:, None]


def _starting(start: Any, items: list, exact: str = "") -> Any:
    return _find(
        np.array([[string == text(start) if exact else string.startswith(text(start))] for string in items])
    )


def _trimmed(trim: Callable[[str], str], value: Any) -> Any:
    return [trim(string) for string in value] if isinstance(value, list) else trim(value)


def _formatted(pattern: str, *values: Any) -> str:
    if re.search(r"%(?![-+0 ]?\d{0,2}(?:\.\d{1,2})?[sdiufge])", pattern.replace("%%", "")):
        raise Unfollowed("this format is not followed")
    whole = (int(value) if isinstance(value, float) and value.is_integer() else value for value in values)
    return pattern % tuple(text(value) if isinstance(value, list) else value for value in whole)


def _number_as_text(value: float, digits: Any = None) -> str:
    if isinstance(digits, str):
        return _formatted(digits, value)
    usual = 16 if value.is_integer() else max(math.floor(math.log10(abs(value))) + 5, 5)
    return f"{value:.{min(int(digits or usual), 17)}g}"


def _fields(holder: Mapping[str, Any]) -> list[str]:
    if REST in holder:
        raise Unfollowed("", holder[REST])
    return list(holder)


def _root(function: Callable[..., tuple], start: Any, *_: Any, more: tuple = ()) -> tuple:
    """The root, the residual there, and MATLAB's flag for success."""
    from scipy.optimize import brentq, root  # slow to import

    def residual(x: np.ndarray) -> np.ndarray:
        return matrix(function(tidy(np.reshape(x, matrix(start).shape)), *more)[0]).ravel()

    guess = matrix(start).ravel()
    if len(guess) == 2 and _takes_one(function, guess[0], more):
        return brentq(lambda x: function(x, *more)[0], *guess, xtol=1e-15), 0.0, 1.0
    for method in ("hybr", "lm"):
        solution = root(residual, guess, method=method, tol=1e-13).x
        if np.abs(residual(solution)).max() < 1e-9:
            return solution.reshape(matrix(start).shape), residual(solution), 1.0
    raise Unfollowed("no root was found")


def _roots(coefficients: Any) -> Any:
    if matrix(coefficients).size > 100:
        raise Unfollowed("a polynomial may have 100 coefficients at most")
    return np.roots(matrix(coefficients).ravel())[:, None]


def _takes_one(function: Callable[..., tuple], x: float, more: tuple) -> bool:
    """Whether two starting values are an interval for one unknown."""
    try:
        return isinstance(function(float(x), *more)[0], float)
    except (Unfollowed, IndexError):
        return False


def _pick(condition: Any, if_true: Any, if_false: Any) -> Any:
    if not isinstance(condition, Expression):
        return if_true if condition else if_false
    holds = apply("!=", condition, 0.0)
    return apply("+", apply("*", holds, if_true), apply("*", apply("-", 1.0, holds), if_false))


LIBRARY: dict[str, Callable[..., Any]] = {
    **{name: partial(_each, name) for name in FUNCTIONS},
    **{name: partial(_extreme, name) for name in ("min", "max")},
    **{
        name: partial(_reduced, getattr(np, name)) for name in ("sum", "prod", "mean", "median", "any", "all")
    },
    **{
        name: lambda x, name=name: getattr(np, name)(matrix(x))
        for name in ("floor", "ceil", "real", "imag", "isnan", "isinf", "isfinite", "log2")
    },
    **{
        name: partial(_filled, fill)
        for name, fill in {
            "zeros": 0.0,
            "false": 0.0,
            "ones": 1.0,
            "true": 1.0,
            "eye": None,
            "NaN": math.nan,
            "nan": math.nan,
            "Inf": math.inf,
            "inf": math.inf,
        }.items()
    },
    **dict.fromkeys(("num2str", "int2str"), _number_as_text),
    **dict.fromkeys(("optimset", "optimoptions"), lambda *_: {}),
    **dict.fromkeys(("fsolve", "fzero"), lambda f, start, options=None, *more: _root(f, start, more=more)),
    "csolve": lambda f, start, *rest: (_root(f, start, more=rest[3:])[0], 0.0),
    "length": lambda value: max(shape(value)) * (0 not in shape(value)),
    "numel": lambda value: math.prod(shape(value)),
    "pi": lambda: math.pi,
    "eps": lambda: 2.0**-52,
    "std": partial(_reduced, partial(np.std, ddof=1)),
    "var": partial(_reduced, partial(np.var, ddof=1)),
    "round": lambda x: np.sign(matrix(x)) * np.floor(np.abs(matrix(x)) + 0.5),
    "mod": lambda x, y: float(x) % float(y),
    "rem": math.fmod,
    "fix": lambda x: np.trunc(matrix(x)),
    "norm": lambda x, order=2.0: np.linalg.norm(np.atleast_1d(matrix(x).squeeze()), order),
    "rcond": lambda x: 1 / np.linalg.cond(matrix(x), 1),
    "det": lambda x: np.linalg.det(matrix(x)),
    "gamma": math.gamma,
    "logncdf": lambda x, *shape: _each("normcdf", tidy(_each("log", x)), *shape),
    "lognpdf": lambda x, *shape: binary("./", tidy(_each("normpdf", tidy(_each("log", x)), *shape)), x),
    "roots": _roots,
    "power": partial(binary, ".^"),
    "logistic": lambda x: binary("./", 1.0, binary("+", 1.0, tidy(_each("exp", binary("*", -1.0, x))))),
    "double": matrix,
    "size": _size,
    "isempty": lambda value: 0 in shape(value),
    "isreal": lambda value: not np.iscomplexobj(matrix(value)),
    "isequal": lambda a, b: np.array_equal(a, b),
    "find": _find,
    "diag": _diagonal,
    "inv": lambda value: np.linalg.inv(matrix(value)),
    "chol": lambda value: np.linalg.cholesky(matrix(value)).T,
    "linspace": _spaced,
    "strcmp": _same_text,
    "strcmpi": lambda a, b: text(a).lower() == text(b).lower(),
    "strmatch": _starting,
    "strcat": lambda *parts: "".join(map(text, parts)),
    "deblank": partial(_trimmed, str.rstrip),
    "strtrim": partial(_trimmed, str.strip),
    "upper": partial(_trimmed, str.upper),
    "lower": partial(_trimmed, str.lower),
    "char": lambda value: text(value) if max(shape(value)) == 1 else value,
    "string": lambda value: _number_as_text(value) if isinstance(value, float) else value,
    "cellstr": lambda value: value if isinstance(value, list) else [text(value)],
    "sprintf": _formatted,
    "fullfile": lambda *parts: "/".join(map(text, parts)),
    "filesep": lambda: "/",
    "struct": lambda *pairs: dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True)),
    "fieldnames": _fields,
    "isfield": lambda holder, name: text(name) in _fields(holder),
    "deal": lambda *values: values,
    "if": _pick,
}
