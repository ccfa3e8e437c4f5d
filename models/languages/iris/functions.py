"""IRIS's pseudofunctions, which act on an expression over time, and IrisPie's names for common functions."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from ...structural.expressions import Value, apply, shifted
from ..matlab.library import LIBRARY
from ..matlab.values import Unfollowed


def _moved(value: Value, periods: float = -1.0) -> Value:
    if not periods.is_integer():
        raise Unfollowed("a lead or a lag must be a whole number")
    return shifted(value, int(periods))


def _change(operator: str, value: Value, periods: float = -1.0) -> Value:
    return apply(operator, value, _moved(value, periods))


def _window(operator: str, value: Value, periods: float = -4.0) -> Value:
    """This period and those after it, or before it if ``periods`` is negative."""
    _moved(value, periods)
    steps = range(0, int(periods), 1 if periods > 0 else -1)
    return reduce(partial(apply, operator), (shifted(value, step) for step in steps))


_PSEUDO: dict[str, Callable[..., Value]] = {
    "shift": _moved,
    "diff": partial(_change, "-"),
    "diff_log": lambda value, periods=-1.0: _change("-", apply("log", value), periods),
    "roc": partial(_change, "/"),
    "dot": partial(_change, "/"),
    "pct": lambda value, periods=-1.0: apply("*", 100.0, apply("-", _change("/", value, periods), 1.0)),
    "mov_sum": partial(_window, "+"),
    "mov_prod": partial(_window, "*"),
    "mov_avg": lambda value, periods=-4.0: apply("/", _window("+", value, periods), abs(periods)),
    "mov_geom": lambda value, periods=-4.0: apply("^", _window("*", value, periods), 1 / abs(periods)),
}
_OTHER_NAMES = {
    "maximum": "max",
    "minimum": "min",
    "normal_cdf": "normcdf",
    "normal_pdf": "normpdf",
    "iff": "if",
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **_PSEUDO,
    **{name.replace("_", ""): function for name, function in _PSEUDO.items()},
    **{name: LIBRARY[library_name] for name, library_name in _OTHER_NAMES.items()},
}
