"""Read the state of the economy: smooth the data and the tunes on history."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....errors import InputError, suggest
from ...judgment.tunes import Tune, labels
from ..model import check_names
from ..solve.solution import Solution
from .smoother import Reading, Readings, Smoothed, Smoother

# Data rounded to six decimals still agree with their own annualised differences.
_CONSISTENT = 2e-5


class Evidence(NamedTuple):
    """A reading with its value, and the tune behind it unless it is an observation."""

    reading: Reading
    value: float
    tune: Tune | None = None


@dataclass(frozen=True)
class History:
    solution: Solution
    data: pd.DataFrame
    tunes: tuple[Tune, ...]
    readings: Readings = field(compare=False)  # the observations, then the tunes that are not scales
    values: np.ndarray = field(compare=False)
    scales: np.ndarray = field(compare=False)  # (periods, k)
    smoothed: Smoothed = field(compare=False)

    @cached_property
    def smoother(self) -> Smoother:
        return Smoother(self.solution, self.readings, self.scales)

    def __getstate__(self) -> dict[str, object]:
        """The smoother's gains are megabytes to store and milliseconds to make again."""
        return {name: value for name, value in vars(self).items() if name != "smoother"}

    @property
    def evidence(self) -> list[Evidence]:
        tuned = [tune for tune in self.tunes if tune.scale is None]
        tunes = [*[None] * (len(self.values) - len(tuned)), *tuned]
        return list(map(Evidence, map(Reading, *self.readings), self.values.tolist(), tunes))

    @property
    def end(self) -> pd.Period:
        """T, the last period of history."""
        return self.data.index[-1]

    @property
    def last_state(self) -> np.ndarray:
        """The smoothed state (m, 1) in T, from which a projection starts."""
        return self.smoothed.x[-1, self.solution.states]

    @property
    def log_likelihood(self) -> float:
        """The diffuse log likelihood of the data and the tunes on history."""
        return self.smoother.log_likelihood(self.smoothed)

    def standard_errors(self) -> pd.DataFrame:
        """Of the smoothed variables and shocks."""
        model = self.solution.model
        auxiliary = slice(len(model.variables), len(self.solution.k))
        variances = np.delete(self.smoother.variances(), auxiliary, axis=1)
        return pd.DataFrame(np.sqrt(variances), self.data.index, [*model.variables, *model.shocks])


def smooth(solution: Solution, data: pd.DataFrame, tunes: Sequence[Tune] = ()) -> History:
    """Smooth ``data``, a column for each observed variable. Its last row is T; later tunes are left out."""
    model = solution.model
    check_names(model, tunes)
    for name in data.columns:
        if name not in model.variables:
            raise InputError(
                f"{model.source} has no variable '{name}' to observe. {suggest(name, model.variables)}"
            )
    if data.empty or not data.notna().to_numpy().any():
        raise InputError(f"{model.source}: there are no observations to filter. Supply data for its varobs.")
    periods = pd.period_range(data.index.min(), data.index.max())
    # Sorted names make the treatment of redundant readings independent of the columns' order.
    data = data.reindex(index=periods, columns=sorted(data.columns)).astype(float)
    first, last = periods[0], periods[-1]
    past = tuple(tune for tune in tunes if tune.period <= last)

    names, table = list(data.columns), data.to_numpy()
    noise = [model.measurement_std.get(name, 0.0) for name in names]
    steps, columns = np.nonzero(~np.isnan(table))
    tuned = [tune for tune in past if tune.scale is None]
    readings = Readings(
        steps.tolist() + [tune.period.ordinal - first.ordinal for tune in tuned],
        [names[j] for j in columns.tolist()] + [tune.name for tune in tuned],
        [noise[j] for j in columns.tolist()] + [tune.std for tune in tuned],
    )
    values = np.concatenate([table[steps, columns], [tune.value for tune in tuned]])
    scales = np.ones((len(periods), len(model.shocks)))
    for tune in past:
        if tune.period < first:
            raise InputError(
                f"{tune.label}: {tune.period} is before the data begin. Start it in {first} or later."
            )
        if tune.relative:
            raise InputError(
                f"{tune.label}: a relative tune cannot change history. Start it in {last + 1} or later."
            )
        if tune.scale is not None:
            scales[tune.period.ordinal - first.ordinal, model.shocks.index(tune.name)] *= tune.scale

    smoother = Smoother(solution, readings, scales)
    smoothed = smoother.run(values[:, None], np.ones(1))
    history = History(solution, data, past, readings, values, scales, smoothed)
    vars(history)["smoother"] = smoother
    _check_consistent(history)
    return history


def _fitted(smoother: Smoother, smoothed: Smoothed) -> np.ndarray:
    """The smoothed value (readings, columns) of whatever each reading reads."""
    return np.concatenate([smoothed.x, smoothed.shocks], axis=1)[smoother.steps, smoother.rows]


def _check_consistent(history: History) -> None:
    values = history.values
    implied = _fitted(history.smoother, history.smoothed)[:, 0]
    exact = np.array(history.readings.std) == 0
    missed = np.flatnonzero(exact & ~(np.abs(implied - values) <= _CONSISTENT + 1e-9 * np.abs(values)))
    if not len(missed):
        return
    index, evidence = missed[0], history.evidence
    (step, name, _), value, tune = evidence[index]
    # The readings that imply it are those whose values move its smoothed value.
    nearby = np.flatnonzero((history.smoother.steps <= step) & (history.smoother.steps > step - 13))
    unit = np.zeros((len(values), len(nearby)))
    unit[nearby, range(len(nearby))] = 1.0
    weights = _fitted(history.smoother, history.smoother.run(unit, np.zeros(len(nearby))))[index]
    others = [evidence[i] for i in nearby[np.abs(weights) > 1e-7]]
    tuned = [item.tune for item in others if item.tune]
    observed = sorted({item.reading.name for item in others if not item.tune})
    sources = [f"the data on {', '.join(observed)}"] * bool(observed) + [labels(tuned)] * bool(tuned)
    cure = "Observe one fewer, or allow a measurement error."
    if tune or tuned:
        cure = "Remove a tune or give it a std."
    raise InputError(
        f"{tune.label if tune else history.solution.model.source}: '{name}' in {history.data.index[step]} is given "
        f"as {value:.6g}, which contradicts {' and '.join(sources) or 'the model, where no shock moves it'} "
        f"({implied[index]:.6g} follows). {cure}"
    )
