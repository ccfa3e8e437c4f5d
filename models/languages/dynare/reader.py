"""Follow a model file's statements in order, as Dynare would, and return the model they leave."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from numbers import Real

from lark import Token

from .... import limits
from ....errors import suggest
from ...structural.model import LinearModel
from .algebra import Linear, Value, evaluate_number
from .assignments import Assigned, run_assignments
from .equations import build_equations
from .keywords import DECLARATIONS, RESERVED, SOLVERS
from .matlab import Matlab
from .shocks import Moments, covariance, measurement_std, read_sizes
from .source import Fault, Source, excerpt, listing
from .statements import Statement, check_options, split
from .syntax import Written, parse

_ESTIMATORS = {"estimation", "estimated_params", "osr", "method_of_moments"}
_UNASSIGNED = (
    "has no value at this point. Assign it before its use: a start value in estimated_params does not count."
)


def build_model(source: Source, overrides: Mapping[str, float]) -> LinearModel:
    """The model that the expanded text leaves, with ``overrides`` in place of those parameters' assignments."""
    try:
        for name, value in overrides.items():
            if not isinstance(value, Real) or not math.isfinite(value):
                raise Fault(0, f"the value given for '{name}' is {value!r}. Give a finite number.")
        reader = _Reader(source, overrides)
        for statement in split(source.text, reader.kinds):
            reader.follow(statement)
        return reader.finish()
    except Fault as fault:
        raise source.error(fault) from None


class _Reader:
    def __init__(self, source: Source, overrides: Mapping[str, float]) -> None:
        self.source, self.overrides = source, overrides
        self.kinds: dict[str, str] = {}  # name -> var, varexo or parameters
        self.counts: Counter[str] = Counter()
        self.lines: dict[str, int] = {}
        self.descriptions: dict[str, str] = {}
        self.lists: dict[str, dict[str, None]] = {"varobs": {}, "predetermined_variables": {}}
        self.scope: dict[str, Value | str] = {"pi": math.pi}  # MATLAB's, until the model declares its own
        self.formulas: list[str] = []  # texts in which a number assigned in MATLAB may be used
        self.matlab = Matlab(source, self.scope, self.kinds)
        self.written: list[Written] = []
        self.moments: Moments = {}
        self.steady_blocks: list[Statement] = []
        self.skipped: list[Statement] = []
        self.solved = False
        self.late: list[int] = []  # lines that set values after the model was first solved

    def follow(self, statement: Statement) -> None:
        kind = statement.kind
        if kind in ("matlab", "assignment", "shocks", "steady_state_model"):
            self.formulas.append(statement.body or statement.text.partition("=")[2])
        if kind == "matlab":
            self.matlab.follow(statement, self.solved)
            self.skipped.append(statement)
        elif kind in DECLARATIONS:
            self._declare(statement)
        elif kind == "assignment":
            self._assign(statement)
        else:
            check_options(statement)
            if kind == "model":
                self.written += parse("equations", statement.body, statement.body_line)
            elif kind == "shocks":
                self._size_shocks(statement)
            elif kind == "steady_state_model":
                self.steady_blocks.append(statement)
            else:
                self._skip(statement)

    def finish(self) -> LinearModel:
        variables, exogenous, parameters = map(self._names, ("var", "varexo", "parameters"))
        if not self.written or not variables:
            raise Fault(0, "there is no model. Declare variables, then write 'model(linear); ... end;'.")
        for name in self.overrides:
            if name not in parameters:
                raise Fault(0, f"the model has no parameter '{name}'. {suggest(name, parameters)}")
        if not self._calibrate():
            self.skipped += self.steady_blocks
        scope = {name: self.scope[name] for name in self.kinds}
        lines = {name: self.lines[name] for name in variables}
        predetermined = self.lists["predetermined_variables"]
        observed = tuple(self.lists["varobs"])
        return LinearModel(
            variables=variables,
            shocks=exogenous,
            equations=build_equations(self.written, scope, lines, predetermined, self.source),
            covariance=covariance(self.moments, exogenous),
            observed=observed,
            measurement_std=measurement_std(self.moments, variables, observed),
            parameters={name: value for name in parameters if isinstance(value := self.scope[name], float)},
            descriptions=self.descriptions,
            source=self.source.name,
            notice=self._notice(),
        )

    def _names(self, kind: str) -> tuple[str, ...]:
        return tuple(name for name in self.kinds if self.kinds[name] == kind)

    def _declare(self, statement: Statement) -> None:
        kind = statement.kind
        if statement.text.lstrip().startswith("("):
            raise Fault(statement.line, f"options of '{kind}' are not supported. Declare plain names.")
        for token, tags in parse("declarations", statement.text, statement.line):
            name = token.value
            if name.lower() in RESERVED:
                raise Fault(token, f"a semicolon is missing before '{name}'. End the {kind} list with one.")
            if kind in self.lists:
                self._add_to_list(kind, token)
            elif name in self.kinds:
                first = self.source.place(self.lines[name])
                raise Fault(token, f"'{name}' is declared twice, first at {first}. Remove or rename one.")
            elif kind != "model_local_variable":
                self.kinds[name], self.lines[name] = kind, token.line
                if kind != "parameters":
                    self.scope[name] = Linear({(name, 0): 1.0})
                else:
                    self.scope[name] = float(self.overrides[name]) if name in self.overrides else _UNASSIGNED
                if tags.get("long_name"):
                    self.descriptions[name] = tags["long_name"]
                self.counts[kind] += 1
        if kind != "parameters" and self.counts[kind] > limits.STATES:
            raise Fault(statement.line, f"'{kind}' declares more than {limits.STATES} names. Use fewer.")

    def _add_to_list(self, kind: str, token: Token) -> None:
        if self.kinds.get(token) != "var":
            cure = suggest(token[:100], self._names("var"))
            raise Fault(token, f"{kind} names '{token}', which is not a declared variable. {cure}")
        if token in self.lists[kind]:
            raise Fault(token, f"{kind} names '{token}' twice. Remove one.")
        self.lists[kind][token.value] = None

    def _assign(self, statement: Statement) -> None:
        name, _, formula = statement.text.partition("=")
        line, name = statement.line + name.count("\n"), name.strip()
        if self.kinds[name] != "parameters":
            raise Fault(line, f"'{name}' is not a parameter. An equation belongs inside the model block.")
        self._note_change(statement)
        code = parse("formula", formula, line)
        if name not in self.overrides:
            self.scope[name] = evaluate_number(code, self.scope)

    def _size_shocks(self, statement: Statement) -> None:
        self._note_change(statement)
        if "overwrite" in statement.text.lower():
            self.moments = {}
        sizes = parse("shocks", statement.body, statement.body_line)
        self.moments |= read_sizes(sizes, self.kinds, self.scope, self.moments)

    def _note_change(self, statement: Statement) -> None:
        self.matlab.refuse_if_open(statement)
        if self.solved:
            self.late.append(statement.line)

    def _skip(self, statement: Statement) -> None:
        if statement.kind == "verbatim":
            for inner in split(statement.body, (), statement.body_line, keywords=()):
                self.matlab.follow(inner, self.solved)
        elif statement.kind in ("initval", "endval"):
            for name, value, line in self._run(statement):
                if self.kinds.get(name) == "varexo" and value != 0:
                    raise Fault(
                        line,
                        f"{statement.kind} moves the shock '{name}' away from zero, which changes the model. "
                        "Write a constant in the equation, or set the shock's path with a tune.",
                    )
        elif statement.kind in SOLVERS or statement.kind in ("steady", "check"):
            self._calibrate()
        self.solved |= statement.kind in SOLVERS
        self.skipped.append(statement)

    def _calibrate(self) -> bool:
        """Run steady_state_model, which matters only if it assigns parameters, and say whether it does."""
        assigned = [entry for block in self.steady_blocks for entry in self._run(block)]
        values = {name: value for name, value, _ in assigned if self.kinds.get(name) == "parameters"}
        self.scope.update(values)
        return bool(values)

    def _run(self, block: Statement) -> list[Assigned]:
        at_zero = {name: 0.0 for name in self.kinds if self.kinds[name] != "parameters"}
        return run_assignments(block, {**self.scope, **at_zero}, self.overrides, self.source)

    def _notice(self) -> str:
        """What of the file went unused, or may not do what its author expects."""
        used = set(re.findall(r"\w+", " ".join(self.formulas)))
        numbers = {name for name in used if isinstance(self.scope.get(name), float)}
        skipped = [s for s in self.skipped if s.body or s.text.partition("=")[0].strip() not in numbers]
        first: dict[str, str] = {}
        for kind, text, line, _ in sorted(skipped, key=lambda s: (s.kind == "matlab", s.line)):
            what = f"MATLAB '{excerpt(text)}'" if kind == "matlab" else kind
            first.setdefault(what, f"{what} ({self.source.place(line)})")
        parts = [f"Skipped {listing(list(first.values()))}."] if first else []
        if first.keys() & _ESTIMATORS:
            parts.append("Nothing is estimated: parameters and shocks keep the values that the file assigns.")
        if self.late:
            since = self.source.place(self.late[0])
            parts.append(f"Values change after the model is solved, from {since}: the last ones hold.")
        if unsized := [name for name in self._names("varexo") if (name, name) not in self.moments]:
            parts.append(f"No size is given for {listing(unsized)}, so it is zero.")
        return f"{self.source.name}: {' '.join(parts)}" if parts else ""
