"""The MATLAB in and beside a model file, with the workspace that Dynare gives it.

A parameter has two copies: the model's, and one in the workspace. Dynare's own assignment sets both. MATLAB's
assignments and ``load`` set only the second, and reach the model through ``M_.params`` or ``set_param_value``.
"""

import math
import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from ....messages.errors import InputError
from ...structural.expressions import Expression, Value
from ..calibration.given import unusable
from ..files import Files, folder_of
from ..matlab.evaluator import Scope
from ..matlab.machine import HARMLESS, Machine, Unsafe, is_function, signature, target_of
from ..matlab.syntax import OPENERS, Block, Line, flat
from ..matlab.values import REST, Unfollowed, Unknown, matrix, text
from ..source import Fault, excerpt
from .keywords import KEYWORDS, words
from .state import ModelStructure, State

_ASSIGNED = r"\s*+(?:\([^=\n]{0,200}\))?\s*+[-+*/]?=(?!=)"
CHANGES_MODEL = re.compile(
    rf"\bset_(?:param|shock_stderr)_value\b|\bset_(?:all_)?parameters\b|^load\b.*\bM_\b|^M_{_ASSIGNED}"
    rf"|\b(?:M_\.(?:params|Sigma_e|H|Correlation_matrix\w*)|options_\.(?:loglinear|varobs)){_ASSIGNED}"
)
_NEVER_FOLLOWED = re.compile(rf"^(?:M_|options_\.(?:loglinear|varobs)){_ASSIGNED}")
_SETS_PARAMETERS = re.compile(r"\bparams\([^=\n]{0,200}=(?!=)")
_STRUCTURAL = {
    *OPENERS,
    *words("else elseif case otherwise catch break continue return global cd addpath load"),
}


class Native(Machine):
    """Once the model is ``solved``, MATLAB is taken to be working on the results: only plain assignments count."""

    def __init__(self, state: State, files: Files, file: str) -> None:
        functions: dict[str, Any] = {
            "set_param_value": self._set_parameter,
            "get_param_by_name": self._parameter,
            "user_has_matlab_license": lambda _: 1.0,
            "isoctave": lambda: 0.0,
            "matlab_ver_less_than": lambda _: 0.0,
        }
        super().__init__(files, folder_of(file), functions, CHANGES_MODEL)
        self.state, self.stem, self.solved = state, posixpath.splitext(file)[0], False
        computed = {REST: Unknown("Dynare's own options or results")}
        self.shared |= {
            "M_": ModelStructure(state, posixpath.basename(self.stem)),
            "oo_": computed,
            "options_": computed,
        }
        self.workspace: dict[str, Any] = dict(self.shared)
        self.names = _Names(state, self.workspace)

    def follow(self, item: Line | Block) -> None:
        """One of the file's outermost statements or blocks."""
        lines = list(flat([item]))
        if lines[0].word.startswith("end") and not target_of(lines[0].text):
            raise Fault(lines[0].number, "this 'end' closes nothing. Remove it, or check the block above.")
        try:
            for line in filter(lambda line: _NEVER_FOLLOWED.search(line.text), lines):
                raise Unsafe(line, "changes the model in a way that is not followed")
            if self.solved and (isinstance(item, Block) or not (item.action or target_of(item.text))):
                self.skip(item, self.workspace, Unknown(f"{lines[0]}, which comes after the model is solved"))
            else:
                self.run([item], self.workspace)
        except Unsafe as error:
            if self.solved and not error.line.action and not CHANGES_MODEL.search(error.line.text):
                self.forget_all(self.workspace, Unknown(str(error.line)))
                return
            line = error.line if error.line in lines else lines[0]
            what = f"'{excerpt(line.text)}'" + (
                "" if line is error.line else f" leads to {error.line}, which"
            )
            cure = _misspelling(line) or "Remove it, or write plain assignments such as 'rho = 0.9;'."
            raise Fault(
                line.number, f"{what} {error}, so it can be neither followed nor skipped. {cure}"
            ) from None
        for line in lines:
            if not (line.action or line in self.followed or target_of(line.text)):
                self._check_unknown(line)

    def locate(self, name: str) -> str | None:
        return None if self.solved else super().locate(name)

    def forget_all(self, scope: Scope, why: Unknown) -> None:
        """A parameter's copy stays. If a file was not found, the notice says so."""
        kept = {name: scope[name] for name in self.state.kinds if name in scope}
        super().forget_all(scope, why)
        scope.update(kept)

    def outputs(self, code: str, scope: Mapping[str, Any], count: int = 1) -> list[float] | None:
        """What MATLAB makes of a formula that Dynare would pass on to it, with ``scope``'s numbers in force."""
        numbers = {
            name: value if isinstance(value, float) else Unknown(name)
            for name in self.state.kinds
            if (value := scope[name]) is not None
        }
        numbers |= {name: value for name, value in scope.items() if isinstance(value, float)}
        try:
            outputs = list(self.evaluator(self.workspace | numbers).all_of(code)[:count])
        except (Unfollowed, Unsafe):
            return None
        finite = all(isinstance(output, float) and math.isfinite(output) for output in outputs)
        return outputs if finite and len(outputs) == count else None

    def external(self, name: str, *arguments: Value) -> Value:
        """A function in a file beside the model, applied to its variables."""
        inputs = {f"x{i}": argument for i, argument in enumerate(arguments)}
        solved, self.solved = self.solved, False
        try:
            returned = self.evaluator(dict(inputs)).of(f"{name}({', '.join(inputs)})")
        except (Unfollowed, Unsafe) as error:
            returned = getattr(error, "origin", None) or Unknown(str(error))
        self.solved = solved
        if not isinstance(returned, Expression | float):
            raise InputError(
                f"'{name}' cannot be followed: {getattr(returned, 'why', 'it gives no number')}. Write its formula."
            )
        return returned

    def steady_state_file(self) -> str:
        """Follow the file that Dynare calls unasked, if there is one. Returns a notice if that fails harmlessly."""
        state, file = self.state, f"{self.stem}_steadystate.m"
        if not self.files.exists(file):
            return ""
        variables, code, title = state.names("var"), self.files.text(file), posixpath.basename(file)
        levels = [
            np.array([[state.levels.get(name, 0.0)] for name in state.names(kind)])
            for kind in ("var", "varexo")
        ]
        before, solved, self.solved = dict(state.values), self.solved, False
        try:
            function = next(iter(self.program(file)), None)
            if not isinstance(function, Block) or not is_function(function):
                raise Unfollowed("it is not a function")
            scope = self.enter(function, (*levels, self.shared["M_"], self.shared["options_"]))
            outputs, evaluator = signature(function)[0], self.evaluator(scope)
            if len(outputs) == 3:
                evaluator.guarded(lambda: state.set_parameters(evaluator.of(outputs[1])))
            before = dict(state.values)
            steady = evaluator.guarded(lambda: matrix(evaluator.of(outputs[0])).ravel().real.tolist())
            state.levels |= {
                name: level for name, level in zip(variables, steady, strict=False) if math.isfinite(level)
            }
        except (Unfollowed, Unsafe) as error:
            why = (
                f"{error.line} {error}"
                if isinstance(error, Unsafe)
                else error.origin.why
                if error.origin
                else error
            )
            state.values.update(before)
            if CHANGES_MODEL.search(code) or _SETS_PARAMETERS.search(code):
                raise InputError(
                    f"{title}: Dynare would run this file, and it sets parameters, but it cannot be followed: {why}. "
                    "Assign them in the model file and remove it."
                ) from None
            return f"{title} cannot be followed ({why}), so the steady state is sought without it."
        finally:
            self.solved = solved
        return ""

    def _set_parameter(self, name: Any, value: float) -> float:
        self._parameter(name)
        self.state.assign(text(name), float(value))
        return 0.0

    def _parameter(self, name: Any) -> float:
        if self.state.kinds.get(text(name)) != "parameters":
            raise Unfollowed(f"there is no parameter '{text(name)}'")
        return self.state.number(text(name))

    def _check_unknown(self, line: Line) -> None:
        """A call with arguments is taken for output. Anything else may be a slip that cost a statement."""
        word, call = line.word, re.match(r"[A-Za-z]\w*(\s*\((?!\s*\))|[.{])", line.text)
        if word in HARMLESS or word in _STRUCTURAL or line.text in self.workspace:
            return
        if word in self.state.kinds:
            harmless, cure = self.solved, "Is it part of a statement that ended too soon?"
        elif cure := _misspelling(line):
            harmless = False
        else:
            harmless, cure = (
                bool(self.solved or call or not word[:1].isalpha()),
                "If it is MATLAB, it may change the model: remove it.",
            )
        if not harmless or not re.match(r"[-+\w[('.]", line.text, re.ASCII):
            raise Fault(line.number, f"'{excerpt(line.text)}' is not a known statement. {cure}")


class _Names(Mapping[str, Any]):
    """What a name means in one of Dynare's formulas: what was declared, else the workspace's number."""

    def __init__(self, state: State, workspace: Mapping[str, Any]) -> None:
        self._state, self._workspace = state, workspace

    def __getitem__(self, name: str) -> Any:
        if name in self._state.values:
            return self._state.values[name]
        value = math.pi if name == "pi" and name not in self._workspace else self._workspace[name]
        if isinstance(value, float) and math.isfinite(value):
            return value
        return (
            unusable(value)
            if isinstance(value, Unknown)
            else "is not one finite number in MATLAB. Assign it one."
        )

    def __iter__(self) -> Iterator[str]:
        return iter({**self._workspace, **self._state.values})

    def __len__(self) -> int:
        return len(self._workspace.keys() | self._state.values.keys())


def _misspelling(line: Line) -> str:
    call = re.match(r"[A-Za-z]\w*(\s*\((?!\s*\))|[.{])", line.text)
    known: Iterable[str] = ["model"] if call else KEYWORDS
    close = get_close_matches(line.word[:100].lower(), known, n=1, cutoff=0.8)
    return f"Did you mean '{close[0]}'?" if close else ""
