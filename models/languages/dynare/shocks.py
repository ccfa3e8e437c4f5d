"""The shocks blocks: variances, covariances and correlations of shocks, and measurement errors."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ....errors import suggest
from .algebra import Scope, evaluate_number
from .source import Fault
from .syntax import Size

Moments = dict[tuple[str, str], tuple[float, int]]  # (name, name) in order -> covariance, line


def read_sizes(sizes: list[Size], kinds: Mapping[str, str], scope: Scope, earlier: Moments) -> Moments:
    """One block's entries. A correlation uses the variances that hold at the end of its block."""
    moments: Moments = {}
    for kind, first, second, code in sorted(sizes, key=lambda size: size.kind == "correlation"):
        for name in (first, second):
            if kinds.get(name) not in ("var", "varexo"):
                shocks = [other for other in kinds if kinds[other] == "varexo"]
                raise Fault(name, f"'{name}' is not a shock. {suggest(name[:100], shocks)}")
        pair = (min(first.value, second.value), max(first.value, second.value))
        label = " and ".join(f"'{name}'" for name in dict.fromkeys(pair))
        value = evaluate_number(code, scope)
        if pair in moments:
            raise Fault(first, f"this block has two entries for {label}. Keep one.")
        if first != second and value and "var" in (kinds[first], kinds[second]):
            raise Fault(first, "measurement errors cannot be correlated. Write them as shocks.")
        if kind == "correlation":
            if first == second or abs(value) > 1:
                raise Fault(first, f"the correlation of {label} needs two shocks and a value from -1 to 1.")
            for name in pair:
                value *= math.sqrt((moments.get((name, name)) or earlier.get((name, name), (0.0, 0)))[0])
        elif first == second and value < 0:
            raise Fault(first, f"the size of {label} is negative ({value:g}). Give zero or more.")
        elif kind == "stderr":
            value *= value
        if math.isinf(value):
            raise Fault(first, f"the size of {label} is too large. Rescale it.")
        moments[pair] = (value, first.line or 0)
    return moments


def covariance(moments: Moments, shocks: Sequence[str]) -> np.ndarray:
    """The (shocks, shocks) matrix, checked to be positive semi-definite."""
    index = {name: i for i, name in enumerate(shocks)}
    matrix = np.zeros((len(shocks), len(shocks)))
    for (first, second), (value, _) in moments.items():
        if first in index and second in index:
            matrix[index[first], index[second]] = matrix[index[second], index[first]] = value
    cross = {pair: entry for pair, entry in moments.items() if pair[0] != pair[1] and entry[0]}
    if not cross:
        return matrix
    std = np.sqrt(np.diag(matrix))
    for (first, second), (value, line) in cross.items():
        if abs(value) > std[index[first]] * std[index[second]] * (1 + 1e-12):
            raise Fault(
                line,
                f"the covariance of '{first}' and '{second}' implies a correlation beyond 1, so the matrix "
                "is not positive semi-definite. Lower it, or raise their variances.",
            )
    scale = np.where(std > 0, std, 1.0)
    if np.linalg.eigvalsh(matrix / scale / scale[:, None])[0] < -1e-10:
        raise Fault(
            max(line for _, line in cross.values()),
            "the shocks' correlations cannot all hold: their matrix is not positive semi-definite. "
            "Lower them.",
        )
    return matrix


def measurement_std(moments: Moments, variables: Sequence[str], observed: Sequence[str]) -> dict[str, float]:
    """By observed variable, for those whose error is not zero."""
    errors = {name: moments[name, name] for name in variables if (name, name) in moments}
    for name, (_, line) in errors.items():
        if name not in observed:
            raise Fault(line, f"'{name}' has a measurement error but is not observed. Add it to varobs.")
    return {name: math.sqrt(variance) for name, (variance, _) in errors.items() if variance}
