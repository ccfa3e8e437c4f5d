"""The roots of ``ahead z[t+1] = now z[t]``, and the subspace in which z does not explode."""

import numpy as np
from scipy.linalg import lapack

UNIT_ROOT = 1e-6  # a root this close to the unit circle is on it
SINGULAR = 1e-11
_LARGE = 120  # rows, from which the QZ decomposition takes most of the time of a forecast
_SHIFT = -1.3  # far from where economic models have roots
_WELL_CONDITIONED = 1e-5  # the shift then costs five of sixteen digits at most

Subspace = tuple[np.ndarray, int]  # an orthogonal matrix, and how many of its first columns span it


def stable_subspace(ahead: np.ndarray, now: np.ndarray) -> Subspace | None:
    """The subspace of the roots within or on the unit circle, or None if the pencil is singular."""
    return (_by_shift(ahead, now) if len(now) >= _LARGE else None) or _by_qz(ahead, now)


def moduli(roots: np.ndarray) -> np.ndarray:
    """The roots' moduli, with repeated unit roots put back on the unit circle.

    Rounding scatters a root of multiplicity r by about eps^(1/r), but leaves the mean of the cluster exact.
    """
    size = np.abs(roots)
    off = np.abs(size - 1)
    near = (off < 1e-3).nonzero()[0]
    for radius in (1e-5, 1e-4, 1e-3) if len(near) and off[near].max() > 1e-9 else ():
        cluster = np.abs(roots[near, None] - roots[near]) < radius
        centre = cluster @ roots[near] / cluster.sum(axis=1)
        size[near[np.abs(np.abs(centre) - 1) < 1e-9]] = 1.0
    return size


def _by_qz(ahead: np.ndarray, now: np.ndarray) -> Subspace | None:
    """QZ tends to put large roots first. With the pencil inverted those are the stable ones, which saves reordering."""
    S, T, _, real, imaginary, alpha, _, Z, _, failed = lapack.dgges(
        lambda *_: 0, ahead, now, jobvsl=0, lwork=64 * len(now) + 16
    )
    beta = real + 1j * imaginary
    if failed or (np.abs(beta) + alpha).min() < SINGULAR:
        return None
    stable = moduli(alpha / (beta + 1e-100)) <= 1 + UNIT_ROOT
    ordered = lapack.dtgsen(stable, S, T, Z, Z, ijob=0, wantq=0, lwork=4 * len(now) + 16, liwork=1)
    return None if ordered[-1] else (ordered[6], int(np.count_nonzero(stable)))


def _by_shift(ahead: np.ndarray, now: np.ndarray) -> Subspace | None:
    """``(now - s ahead)^-1 ahead`` has the same subspaces, with roots 1/(root - s), and a far cheaper Schur form.

    It leaves to QZ a badly conditioned shift, and roots so near the unit circle that lost digits could decide.
    """
    shifted = now - _SHIFT * ahead
    factors, pivots, _ = lapack.dgetrf(shifted)
    if not lapack.dgecon(factors, lapack.dlange("1", shifted))[0] > _WELL_CONDITIONED:
        return None
    T, _, real, imaginary, Z, _, failed = lapack.dgees(
        lambda *_: 0, lapack.dgetrs(factors, pivots, ahead)[0], lwork=64 * len(now)
    )
    beyond = moduli(_SHIFT + 1 / (real + 1j * imaginary + 1e-100)) - 1
    if failed or ((beyond > 1e-9) & (beyond < 1e-3)).any():
        return None
    stable = beyond <= UNIT_ROOT
    _, Z, *_, failed = lapack.dtrsen(stable, T, Z, job="N")
    return None if failed else (Z, int(np.count_nonzero(stable)))
