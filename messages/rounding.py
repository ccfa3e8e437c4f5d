"""Numbers as people round them: halves go away from zero, by the decimal value and not by the binary one."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

_DUST = 7  # decimals beyond those shown; anything finer is taken for floating-point error
_CONTEXT = Context(prec=700, rounding=ROUND_HALF_UP)  # wide enough for any float


def fixed(value: float, digits: int, grouped: bool = False) -> str:
    """With so many decimals: 2.675 gives 2.68, and 2.2499999999999996 with one gives 2.3. Zero has no sign."""
    if not math.isfinite(value):
        return str(float(value))
    figure = Decimal(f"{value:.15g}")
    for places in (digits + _DUST, digits):
        figure = _CONTEXT.quantize(figure, Decimal(1).scaleb(-places))
    return format(figure or abs(figure), ",f" if grouped else "f")


def rounded(value: float, digits: int = 0) -> float:
    """The number that ``fixed`` shows."""
    return float(fixed(value, digits))


def significant(value: float, figures: int) -> str:
    """With at most so many significant figures, as the format ``g`` writes them."""
    if value and math.isfinite(value):
        value = rounded(value, figures - 1 - math.floor(math.log10(abs(value))))
    return f"{value + 0.0:.{figures}g}"
