"""How many factors a complete panel (T, N) has.

With ``V(k)`` the mean squared residual of k factors and ``p = (N+T)/(NT) ln(NT/(N+T))``:

    ic1, ic2   minimise ln V(k) + k p, with ln min(N, T) in p for ic2        (Bai and Ng 2002)
    abc        minimise ln V(k) + c k p, at a c where subsamples agree       (Alessi, Barigozzi, Capasso 2010)
    onatski    the last gap between eigenvalues too wide for noise to leave  (Onatski 2010)
"""

from collections.abc import Callable
from functools import partial
from itertools import groupby

import numpy as np

ABC_GRID = np.arange(1, 501) / 100
ABC_SUBSAMPLES = 20
ABC_STRETCH = 5  # grid points; shorter agreements arise by chance


def bai_ng(values: np.ndarray, most: int, *, second: bool) -> int:
    """The k up to ``most`` that minimises IC1, or with ``second`` IC2."""
    log_residual, penalty = _terms(values, most)
    if second:
        penalty *= np.log(min(values.shape)) / np.log(values.size / sum(values.shape))
    return int(np.argmin(log_residual + penalty))


def alessi_barigozzi_capasso(values: np.ndarray, most: int) -> int | None:
    """The choice on the first stretch of c, below ``most``, where all subsamples agree. None without one."""
    series = values.shape[1]
    rng = np.random.default_rng(0)
    choices = []
    for size in np.linspace(max(0.75 * series, most + 1), series, ABC_SUBSAMPLES).round().astype(int):
        log_residual, penalty = _terms(values[:, rng.permutation(series)[:size]], most)
        choices.append(np.argmin(log_residual + ABC_GRID[:, None] * penalty, axis=1))
    agreed = np.where(np.ptp(choices, axis=0) == 0, choices[-1], most)
    stretches = (int(k) for k, run in groupby(agreed) if k < most and len(list(run)) >= ABC_STRETCH)
    return next(stretches, None)


def onatski(values: np.ndarray, most: int) -> int | None:
    """The edge-distribution estimate. None with under ``most + 5`` eigenvalues, or if it never settles."""
    eigenvalues = _eigenvalues(values)
    if len(eigenvalues) < most + 5:
        return None
    gaps = -np.diff(eigenvalues[: most + 1])
    number = most
    for _ in range(most + 2):
        edge = np.arange(number, number + 5)
        delta = 2 * abs(np.polyfit(edge ** (2 / 3), eigenvalues[edge], 1)[0])
        wide = np.flatnonzero(gaps >= max(delta, 1e-10 * eigenvalues[0]))
        previous, number = number, int(wide[-1]) + 1 if wide.size else 0
        if number == previous:
            return number
    return None


CRITERIA: dict[str, Callable[[np.ndarray, int], int | None]] = {
    "ic1": partial(bai_ng, second=False),
    "ic2": partial(bai_ng, second=True),
    "abc": alessi_barigozzi_capasso,
    "onatski": onatski,
}


def _terms(values: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """``ln V(k)`` and ``k p`` for k from 0 to ``most``."""
    residual = np.cumsum(_eigenvalues(values)[::-1])[::-1][: most + 1] / values.shape[1]
    size = values.size / sum(values.shape)
    return np.log(np.maximum(residual, 1e-12 * residual[0])), np.arange(most + 1) * np.log(size) / size


def _eigenvalues(values: np.ndarray) -> np.ndarray:
    tall = values if values.shape[0] >= values.shape[1] else values.T
    return np.linalg.eigvalsh(tall.T @ tall)[::-1] / len(values)
