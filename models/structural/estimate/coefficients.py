"""A model's solution as a function of the estimated parameters: from a tape, or else by reading it again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ....messages.errors import InputError
from ..expressions import FUNCTIONS, OPERATORS
from ..model import StructuralModel
from ..solve.solution import Solution, solve, solve_system
from ..solve.system import Placement, coefficients
from ..tracing import Tape, Traced, traced

Reader = Callable[[Mapping[str, float]], StructuralModel]


class Rereading:
    """Reads and solves the model for each set of values. Slow, but right where the steady state moves with them."""

    def __init__(self, reader: Reader, keys: Sequence[str]) -> None:
        self._reader, self._keys = reader, keys

    def __call__(self, values: Sequence[float]) -> Solution:
        return solve(self._reader(dict(zip(self._keys, values, strict=True))))


class Replaying:
    """Repeats the arithmetic that one reading did on the parameters, at ``point``.

    In a solution's model, only the names and the sizes of shocks and errors are current.
    """

    def __init__(self, reader: Reader, keys: Sequence[str], point: Sequence[float]) -> None:
        tape: Tape = []
        model = reader({key: traced(value, tape) for key, value in zip(keys, point, strict=True)})
        self.followers = [
            name for name, value in model.parameters.items() if isinstance(value, Traced) and name not in keys
        ]
        plain = reader(dict(zip(keys, point, strict=True)))
        self._model = replace(plain, measurement_std=dict.fromkeys(model.measurement_std, 0.0))
        self._placement = Placement(replace(plain, equations=tuple(_emptied(model))))
        self._registers: list[float] = [0.0] * len(tape)
        wanted = [coefficients(model), model.covariance.ravel().tolist(), model.measurement_std.values()]
        self._outputs = [list(map(self._register, part)) for part in wanted]
        needed, self._steps = {register for part in self._outputs for register in part}, []
        for step, (function, arguments) in reversed(list(enumerate(tape))):
            if function and step in needed:
                self._steps.append((step, function, list(map(self._register, arguments))))
                needed.update(self._steps[-1][2])
        self._steps.reverse()

    def __call__(self, values: Sequence[float]) -> Solution:
        registers = [*values, *self._registers[len(values) :]]
        try:
            for step, function, arguments in self._program:
                if len(arguments) == 2:
                    registers[step] = function(registers[arguments[0]], registers[arguments[1]])
                else:
                    registers[step] = function(*[registers[register] for register in arguments])
        except (ArithmeticError, ValueError, KeyError):
            raise self._not_finite() from None
        terms, covariance, noise = ([registers[register] for register in part] for part in self._outputs)
        if not abs(sum(terms) + sum(covariance)) < 1e150:
            raise self._not_finite()
        model = object.__new__(StructuralModel)  # several times faster than a copy
        vars(model).update(
            vars(self._model),
            covariance=np.array(covariance, float).reshape(self._model.covariance.shape),
            measurement_std=dict(zip(self._model.measurement_std, noise, strict=True)),
        )
        if np.count_nonzero(model.covariance) > len(model.shocks) and not _is_covariance(model.covariance):
            raise InputError(f"{model.source}: the shocks' correlations cannot all hold. Lower them.")
        return solve_system(model, self._placement.system(terms))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_program"}

    @cached_property
    def _program(self) -> list[tuple[int, Any, list[int]]]:
        functions = OPERATORS | FUNCTIONS | {"&": lambda a, b: bool(a and b), "|": lambda a, b: bool(a or b)}
        return [(step, functions[name], arguments) for step, name, arguments in self._steps]

    def _register(self, value: float) -> int:
        if isinstance(value, Traced):
            return value.step
        self._registers.append(float(value))
        return len(self._registers) - 1

    def _not_finite(self) -> InputError:
        return InputError(f"{self._model.source}: a coefficient is not finite. Check the parameters' values.")


def _emptied(model: StructuralModel) -> list:
    """The equations' terms without their traced numbers, which would carry the whole tape along."""
    return [
        replace(equation, terms=dict.fromkeys(equation.terms, 1.0), constant=0.0)
        for equation in model.equations
    ]


def _is_covariance(matrix: np.ndarray) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -1e-12 * matrix.max())
