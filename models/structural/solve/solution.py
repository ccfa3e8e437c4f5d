"""The stable solution of a linear rational-expectations model, from its stable subspace.

    x[t] = P x[t-1] + k + sum over j >= 0 of F^j Q E[t] e[t+j]

With ``M = A+ P + A0``: ``Q = -M^-1 B``, ``F = -M^-1 A+`` and ``k = -(M + A+)^-1 c``. Unit roots count as
stable, and no steady state is needed.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ....messages.errors import InputError
from ..model import StructuralModel
from .roots import SINGULAR, stable_subspace
from .system import System, first_order


@dataclass(frozen=True)
class Solution:
    """``states`` indexes the m of the n variables that have a lag, and ``P`` (n, m) keeps only their columns."""

    model: StructuralModel
    slots: tuple[tuple[str, int], ...] = field(compare=False)
    states: np.ndarray = field(compare=False)
    P: np.ndarray = field(compare=False)
    k: np.ndarray = field(compare=False)
    Q: np.ndarray = field(compare=False)
    F: np.ndarray = field(compare=False)

    def simulate(self, state: np.ndarray, pushes: np.ndarray) -> np.ndarray:
        """Run ``x[t] = P x[t-1] + pushes[t]`` from ``state`` (m, columns), overwriting ``pushes`` (t, n, columns)."""
        for x in pushes:
            x += self.P @ state
            state = x[self.states]
        return pushes

    def simulate_transposed(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes of ``sum(weights * path)`` in ``simulate``'s state and in its pushes.

        Each column of ``weights`` (t, n, columns) is one such sum. They are overwritten.
        """
        state = np.zeros((len(self.states), weights.shape[2]))
        for x in weights[::-1]:
            x[self.states] += state
            state = self.P.T @ x
        return state, weights

    def news(self, ahead: int, shocks: np.ndarray | slice = slice(None)) -> np.ndarray:
        """``F^j Q`` (ahead, n, shocks): what a shock expected in j periods adds to the state equation today."""
        pushes = [self.Q[:, shocks]]
        for _ in range(ahead - 1):
            pushes.append(self.F @ pushes[-1])
        return np.array(pushes)

    def from_rest(self, pushes: np.ndarray) -> np.ndarray:
        """``simulate`` from a state of zero: the effects of ``pushes`` alone."""
        return self.simulate(np.zeros((len(self.states), pushes.shape[2])), pushes)


def solve(model: StructuralModel) -> Solution:
    """The unique stable solution. If there is none, the error says which Blanchard-Kahn condition fails."""
    return solve_system(model, first_order(model))


def solve_system(model: StructuralModel, system: System) -> Solution:
    """``solve``, where the model's equations are already in first-order form."""
    states, forward = system.states, np.flatnonzero(system.lead.any(axis=0))
    M, m, k = system.current.copy(), len(states), len(model.shocks)
    M[:, states] += system.lead[:, forward] @ _forward_rule(model, system, states, forward)
    right = [system.lag[:, states], system.shock, system.lead[:, forward], system.constant[:, None]]
    joined, F = -_solve(model, M, np.concatenate(right, axis=1)), np.zeros(M.shape)
    F[:, forward] = joined[:, m + k : -1]
    # The roots of F are the inverses of those outside the unit circle, so I - F is regular.
    drift = lapack.dgesv(np.eye(len(F)) - F, joined[:, -1])[2]
    return Solution(model, system.slots, states, joined[:, :m].copy(), drift, joined[:, m : m + k].copy(), F)


def _forward_rule(
    model: StructuralModel, system: System, states: np.ndarray, forward: np.ndarray
) -> np.ndarray:
    """The rows of P for variables with a lead, from the pencil in (lagged states, forward variables)."""
    m, f = len(states), len(forward)
    if m + f == 0:
        return np.zeros((0, 0))
    static, only_forward, agree = _roles(
        len(system.constant), tuple(states.tolist()), tuple(forward.tolist())
    )
    current, lead, lag = system.current, system.lead[:, forward], system.lag[:, states]
    pencil = np.concatenate([-lag, -current[:, forward] * only_forward, current[:, states], lead], axis=1)
    if len(static):  # the later combinations of the equations are free of these, which shrinks the pencil
        vectors, sizes, *_ = lapack.dgeqrf(current[:, static])
        pencil = lapack.dormqr("L", "T", vectors, sizes, pencil, 64 * pencil.shape[1])[0][len(static) :]
    pencil = np.concatenate([pencil, agree])
    if not (subspace := stable_subspace(pencil[:, m + f :], pencil[:, : m + f])):
        raise _dependent(model)
    Z, stable = subspace
    _check_counts(model, m + f - stable, f)
    if not (m and f):
        return np.zeros((f, m))
    *_, rule, singular = lapack.dgesv(Z[:m, :m].T, Z[m:, :m].T)
    # Z is orthogonal, so this measures its corner's rank.
    if singular or not np.abs(rule).max() < 1 / SINGULAR:
        raise InputError(
            f"{model.source}: no stable solution. The roots outside the unit circle match the {f} "
            "forward-looking variables in number, but the Blanchard-Kahn rank condition fails: one part of the "
            "model explodes while another is indeterminate. Check the timing and the persistence parameters."
        )
    return rule.T


@lru_cache(maxsize=4)
def _roles(n: int, states: tuple[int, ...], forward: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """The static variables, which forward ones have no lag, and rows for both sides of the pencil.

    A variable with both a lag and a lead stands in both parts, and one more row says that they agree.
    """
    _, in_states, in_forward = np.intersect1d(states, forward, return_indices=True)
    identity = np.eye(len(states) + len(forward))
    agree = np.hstack([identity[len(states) + in_forward], identity[in_states]])
    return np.setdiff1d(np.arange(n), states + forward), ~np.isin(forward, states), agree


def _check_counts(model: StructuralModel, unstable: int, forward: int) -> None:
    counts = f"{unstable} roots outside the unit circle for {forward} forward-looking variables"
    if unstable > forward:
        raise InputError(
            f"{model.source}: no stable solution, the model is explosive (Blanchard-Kahn: {counts}). "
            "Look for a persistence above one or a feedback with the wrong sign."
        )
    if unstable < forward:
        raise InputError(
            f"{model.source}: no unique stable solution, the model is indeterminate (Blanchard-Kahn: {counts}). "
            "Check that the policy rule reacts enough to inflation, and that no lag is written as a lead."
        )


def _solve(model: StructuralModel, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    size = np.abs(matrix).max(axis=0)
    if not size.all():
        raise _dependent(model)
    scaled = matrix / size
    factors, pivots, _ = lapack.dgetrf(scaled)
    if not lapack.dgecon(factors, lapack.dlange("1", scaled))[0] > 1e-14:
        raise _dependent(model)
    return lapack.dgetrs(factors, pivots, right)[0] / size[:, None]


def _dependent(model: StructuralModel) -> InputError:
    """Name the equations that repeat each other: they do so at any value of the lag operator."""
    system = first_order(model)
    left, sizes, _ = np.linalg.svd(0.7 * system.lead + system.current + system.lag / 0.7)
    weights = np.abs(left[: len(model.equations), -1])
    rows = np.flatnonzero((weights > 1e-6) & (sizes[-1] < 1e-9))
    places = f", {'; '.join(model.equations[row].place for row in rows[:6])}" if len(rows) else ""
    return InputError(
        f"{model.source}{places}: no unique stable solution, because the equations do not determine every "
        "variable. Replace an equation that follows from the others, and give each variable one of its own."
    )
