"""Tunes after T as one linear system.

An instrument is a shock in one period, known from some period on. With ``R`` the response of the tuned
variables to the instruments, paired instruments ``a`` are free, and mixed ones ``b`` are the likeliest:

    R_pp a + R_pm b = gap_p
    R_mp a + R_mm b = gap_m + noise        minimising  b' Cov^-1 b + |noise / std|^2
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....messages.errors import InputError
from ...judgment.tunes import Tune, labels
from ..covariance import cholesky
from ..solve.solution import Solution

_POWERLESS = 1e-9


class Instrument(NamedTuple):
    """Steps count from zero in the first forecast period."""

    shock: str
    step: int
    known: int


class Targets(NamedTuple):
    """The tunes on variables. Given the gaps that they must close, the rest of the plan is linear in those."""

    tunes: list[Tune]
    steps: np.ndarray
    rows: np.ndarray
    rule: np.ndarray  # (instruments, gaps): the instruments' sizes
    noise: np.ndarray  # (tunes, gaps): by how much a soft tune is missed


def instrument_of(tune: Tune, first: pd.Period) -> Instrument:
    """The tune's own shock, with when it strikes and when agents learn of it."""
    step, known = (period.ordinal - first.ordinal for period in (tune.period, tune.known_from(first)))
    return Instrument(tune.shock or "", step, known)


class Plan:
    """The projection as a linear map, for one pattern of tunes over ``steps`` periods from ``first``.

    ``extra`` instruments take given values, which follow the tunes' values in ``run``.
    """

    def __init__(
        self,
        solution: Solution,
        first: pd.Period,
        steps: int,
        tunes: Sequence[Tune],
        extra: Sequence[Instrument] = (),
    ) -> None:
        self.solution, self.first, self.steps, self.tunes = solution, first, steps, tuple(tunes)
        model = solution.model
        tuned = [instrument_of(tune, first) for tune in tunes]
        fixed = [i for i, tune in enumerate(tunes) if tune.variable is None]
        pairs = [i for i, tune in enumerate(tunes) if tune.paired]
        mixes = [i for i, tune in enumerate(tunes) if tune.variable is not None and not tune.paired]
        taken = {tuned[i][:2] for i in fixed + pairs if tunes[i].layer not in ("bound", "held")}
        offered = (instrument for i in mixes for instrument in self._mix(tunes[i], tuned[i]))
        mixed = list(dict.fromkeys(instrument for instrument in offered if instrument[:2] not in taken))
        self.instruments = [*(tuned[i] for i in fixed), *extra, *(tuned[i] for i in pairs), *mixed]
        self.pushes = self._pushes()  # (steps, n, instruments): what each adds to the state equation
        self._responses = solution.from_rest(self.pushes.copy())
        self._given = [*fixed, *range(len(tunes), len(tunes) + len(extra))]
        self._pairs, self._mixes, self._targets = pairs, mixes, pairs + mixes
        self._cells = (
            np.array([tuned[i].step for i in self._targets], dtype=int),
            np.array([model.variables.index(tunes[i].name) for i in self._targets], dtype=int),
        )
        self._rule, self._mix_shares, self._multipliers = self._solve(mixed)

    @property
    def values(self) -> np.ndarray:
        """The tunes' own values, as one column."""
        return np.array([tune.value for tune in self.tunes], dtype=float)[:, None]

    @property
    def input_count(self) -> int:
        """The rows of the values that ``run`` takes: one for each tune and each extra instrument."""
        return len(self._given) + len(self._targets)

    @property
    def targets(self) -> Targets:
        tunes, paired = [self.tunes[i] for i in self._targets], len(self._pairs)
        given = np.zeros((len(self._given), len(tunes)))
        noise = np.array([tune.std for tune in tunes[paired:]])[:, None] ** 2 * self._multipliers
        return Targets(
            tunes,
            *self._cells,
            np.vstack([given, self._rule]),
            np.vstack([np.zeros((paired, len(tunes))), noise]),
        )

    @property
    def surprises(self) -> list[int]:
        """The steps in which agents learn something, the first among them."""
        return sorted({0, *(instrument.known for instrument in self.instruments)})

    @property
    def of_bounds(self) -> np.ndarray:
        """Which instruments keep a bound."""
        given = [tune.layer == "bound" for tune in self.tunes if tune.variable is None]
        return np.pad(np.array(given, dtype=bool), (0, len(self.instruments) - len(given)))

    @property
    def held(self) -> np.ndarray:
        """Which instruments carry the monthly prices."""
        given = [tune.layer == "held" for tune in self.tunes if tune.variable is None]
        return np.pad(np.array(given, dtype=bool), (0, len(self.instruments) - len(given)))

    def known_at(self, step: int) -> np.ndarray:
        """Which instruments agents know of by then."""
        return np.array([instrument.known <= step for instrument in self.instruments], dtype=bool)

    def run(
        self, state: np.ndarray, values: np.ndarray, drift: np.ndarray, pushes: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Paths (steps, n, columns) and the instruments' sizes (instruments, columns).

        ``pushes`` (steps, n, columns) are further terms in the state equation, and are overwritten.
        """
        paths, gaps = self._untargeted(state, values, drift, pushes)
        freed = self._rule @ gaps
        for x, responses in zip(paths, self._responses, strict=True):
            x += responses[:, len(self._given) :] @ freed
        return paths, np.vstack([values[self._given], freed])

    def run_transposed(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes of ``sum(weights * paths)`` in ``run``'s state and in its values.

        Each column of ``weights`` (steps, n, columns) is one such sum. They are overwritten.
        """
        given, over_paths = len(self._given), ((0, 1), (0, 1))
        gaps = self._rule.T @ np.tensordot(self._responses[:, :, given:], weights, over_paths)
        np.subtract.at(weights, self._cells, gaps)
        state, pushes = self.solution.simulate_transposed(weights)
        values = np.zeros((self.input_count, weights.shape[2]))
        values[self._given] = np.tensordot(self.pushes[:, :, :given], pushes, over_paths)
        values[self._targets] = gaps
        return state, values

    def sizes_by_tune(self, state: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The instruments' sizes in one forecast, split (instruments, tunes) by the tune that asks for them."""
        gaps = self._untargeted(state, values, np.ones(1))[1][:, 0]
        sizes = np.concatenate([values[self._given, 0], self._rule @ gaps])
        owners = self._given + self._pairs
        result = np.zeros((len(self.instruments), len(values)))
        result[range(len(owners)), owners] = sizes[: len(owners)]
        result[len(owners) :, self._mixes] = self._mix_shares * (self._multipliers @ gaps)
        return result

    def shocks(self, sizes: np.ndarray) -> np.ndarray:
        """Each shock's anticipated plus surprise part (steps, k, columns)."""
        names = self.solution.model.shocks
        result = np.zeros((self.steps, len(names), sizes.shape[1]))
        for instrument, size in zip(self.instruments, sizes, strict=True):
            result[instrument.step, names.index(instrument.shock)] += size
        return result

    def _untargeted(
        self, state: np.ndarray, values: np.ndarray, drift: np.ndarray, pushes: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        if pushes is None:
            pushes = np.zeros((self.steps, len(self.solution.k), len(drift)))
        given, constants = values[self._given], self.solution.k[:, None] * drift
        for push, instruments in zip(pushes, self.pushes, strict=True):
            push += instruments[:, : len(given)] @ given + constants
        paths = self.solution.simulate(state, pushes)
        return paths, values[self._targets] - paths[self._cells]

    def _mix(self, tune: Tune, instrument: Instrument) -> list[Instrument]:
        if tune.shock:
            return [instrument]
        names = tune.shocks or self.solution.model.shocks
        return [
            Instrument(name, t, min(t, instrument.known))
            for t in range(instrument.step + 1)
            for name in names
        ]

    def _pushes(self) -> np.ndarray:
        solution = self.solution
        used = [solution.model.shocks.index(instrument.shock) for instrument in self.instruments]
        shocks, places = np.unique(np.array(used, dtype=int), return_inverse=True)
        ahead = solution.news(1 + max((i.step - i.known for i in self.instruments), default=0), shocks)
        pushes = np.zeros((self.steps, len(solution.k), len(self.instruments)))
        for column, ((_, step, known), j) in enumerate(zip(self.instruments, places, strict=True)):
            for t in range(known, step + 1):
                pushes[t, :, column] = ahead[step - t][:, j]
        return pushes

    def _solve(self, mixed: list[Instrument]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The map from gaps to freed instruments, and its two factors for the mixed ones."""
        p, given = len(self._pairs), len(self._given)
        reach = np.abs(self._responses[:, :, given:]).max(axis=(0, 1), initial=1e-300)
        R = self._responses[self._cells][:, given:]
        self._check_power(R[:p, :p] / reach[:p], self._pairs)
        inverse = np.linalg.inv(R[:p, :p])
        offset, spill = inverse @ R[:p, p:], R[p:, :p] @ inverse
        root = self._mixed_root(mixed)
        power = (R[p:, p:] - R[p:, :p] @ offset) @ root
        noisy = np.hstack([power, np.diag([self.tunes[i].std for i in self._mixes])])
        size = (reach[p:] * np.abs(root).max(axis=1, initial=0.0)).max(initial=1e-300)
        self._check_power(power / size, self._mixes, noisy / size)
        left, strength, _ = np.linalg.svd(noisy, full_matrices=False)
        multipliers = (left / strength**2) @ left.T @ np.hstack([-spill, np.eye(len(self._mixes))])
        shares = root @ power.T
        mixed_rule = shares @ multipliers
        paired_rule = np.hstack([inverse, np.zeros((p, len(self._mixes)))]) - offset @ mixed_rule
        return np.vstack([paired_rule, mixed_rule]), shares, multipliers

    def _mixed_root(self, mixed: list[Instrument]) -> np.ndarray:
        """A factor of the mixed instruments' covariance: they correlate only within one period and mode."""
        model = self.solution.model
        root = np.zeros((len(mixed), len(mixed)))
        for timing in {instrument[1:] for instrument in mixed}:
            block = [i for i, instrument in enumerate(mixed) if instrument[1:] == timing]
            shocks = [model.shocks.index(mixed[i].shock) for i in block]
            root[np.ix_(block, block)] = cholesky(model.covariance[np.ix_(shocks, shocks)])
        return root

    def _check_power(self, power: np.ndarray, rows: list[int], jointly: np.ndarray | None = None) -> None:
        for row, index in zip(power, rows, strict=True):
            if np.abs(row).max(initial=0.0) < _POWERLESS:
                raise _powerless(self.tunes[index])
        if not rows:
            return
        left, strength, right = np.linalg.svd(power if jointly is None else jointly, full_matrices=False)
        if strength[-1] >= _POWERLESS:
            return
        if jointly is None and (idle := np.flatnonzero(np.abs(power).max(axis=0) < _POWERLESS)).size:
            raise _powerless(self.tunes[rows[idle[0]]])
        involved = np.abs(left[:, -1]) + (np.abs(right[-1]) if jointly is None else 0.0)
        tunes = [self.tunes[rows[i]] for i in np.flatnonzero(involved > 1e-6)]
        targets = ", ".join(f"'{tune.name}' in {tune.period}" for tune in tunes[:6])
        raise InputError(
            f"{labels(tunes)}: these tunes contradict each other, since their shocks cannot set {targets} "
            "independently. Remove one, free another shock, or give one a std."
        )


def _powerless(tune: Tune) -> InputError:
    means = ", ".join(f"'{name}'" for name in ([tune.shock] if tune.shock else tune.shocks)) or "the shocks"
    return InputError(
        f"{tune.label}: {means} cannot move '{tune.name}' in {tune.period}, given the model and the other tunes. "
        "Choose a shock that acts on it by then, or remove the tune."
    )
