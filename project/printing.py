"""Between a model's units, ``100 * log``, and the figures that a statistical office would print."""

from typing import Any

import numpy as np

from .settings import Style


def printed(values: Any, style: Style) -> Any:
    if style == "as_is":
        return values
    return 100 * np.expm1(values / 100) if style == "percent_change" else np.exp(values / 100)


def from_print(values: Any, style: Style) -> Any:
    """The inverse of ``printed``."""
    if style == "as_is":
        return values
    return 100 * np.log1p(values / 100) if style == "percent_change" else 100 * np.log(values)


def slope(value: float, style: Style) -> float:
    """Printed points for each of the model's, at this value in the model's units."""
    if style == "as_is":
        return 1.0
    return float(np.exp(value / 100)) / (1 if style == "percent_change" else 100)
