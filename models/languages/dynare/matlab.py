"""Lines of MATLAB: which can be skipped, and what they do to the names that parameters may use."""

import os
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path

from ....errors import InputError
from ....textfiles import read_text
from .algebra import Value, evaluate_number, knows_all
from .keywords import KEYWORDS, words
from .source import Fault, Source, excerpt
from .statements import Statement, unquoted
from .syntax import parse

_OPENERS = words("if for parfor while switch try")
_BRANCHES = words("else elseif case otherwise catch")
_CLOSERS = words("end endif endfor endwhile endswitch end_try_catch")
_RUNNERS = words("eval evalc evalin assignin run source")
_HARMLESS = words("""
    break continue clc clf close clear clearvars tic toc figure hold grid box axis legend format warning
    more diary save print disp pause drawnow addpath rmpath cd mkdir delete pkg global orient shg who whos
""")
_ASSIGNMENT = re.compile(r"(\[[^]=]*\]|[A-Za-z_]\w*+)([^=]*)(?<![<>~!])=(?!=)(.*)", re.DOTALL)
_CHANGES_MODEL = re.compile(
    r"\bset_(?:param|shock_stderr)_value\b|\bset_(?:all_)?parameters\b"
    r"|\b(?:M_\.(?:params|Sigma_e|H|Correlation_matrix\w*)|options_\.(?:loglinear|varobs))"
    r"\s*+(?:\([^=\n]{0,200}\))?\s*+[-+*/]?=(?!=)"
)


class Matlab:
    """Follows MATLAB statements in order, keeping plain numeric assignments in ``scope``."""

    def __init__(self, source: Source, scope: dict[str, Value | str], kinds: Mapping[str, str]) -> None:
        self._source, self._scope, self._kinds = source, scope, kinds
        self._open: list[Statement] = []  # the loops and conditions that have not yet ended
        self._numbers: set[str] = set()

    def follow(self, statement: Statement, solved: bool) -> None:
        """``solved`` says that the model has been solved, so that a script is taken to use its results."""
        text, bare = statement.text, unquoted(statement.text)
        word = re.split(r"\W", text, maxsplit=1)[0]
        assignment = _ASSIGNMENT.match(bare)
        if _CHANGES_MODEL.search(text) or (word == "load" and re.search(r"\bM_\b", text)):
            raise _unsafe(statement, "changes the model from MATLAB")
        if word in _OPENERS or word in _BRANCHES:
            self._open += [statement] * (word in _OPENERS)
            self._forget(re.findall(r"\b(\w++)\s*+=(?!=)", bare), statement)
        elif word in _CLOSERS:
            if not self._open:
                raise Fault(statement.line, "this 'end' closes nothing. Remove it, or check the block above.")
            self._open.pop()
        elif word == "load" or (word in _RUNNERS and solved):
            self._forget(list(self._numbers), statement)
        elif word in _RUNNERS:
            raise _unsafe(statement, "runs MATLAB code that may set parameters")
        elif assignment and not re.match(r"\s+[A-Za-z_]", assignment[2]):
            self._assign(statement, *assignment.groups())
        elif word not in _HARMLESS and text not in self._scope:
            self._check_call(statement, word, solved)

    def refuse_if_open(self, statement: Statement) -> None:
        """Refuse a statement inside one of MATLAB's loops or conditions, since those are not run."""
        if self._open:
            raise Fault(
                statement.line,
                f"this statement depends on MATLAB's '{excerpt(self._open[-1].text)}' at "
                f"{self._source.place(self._open[-1].line)}, which is not run. Use @#if or @#for instead.",
            )

    def _check_call(self, statement: Statement, word: str, solved: bool) -> None:
        """A call with arguments is taken for output. A script or a misspelt keyword may alter the model."""
        call = bool(re.match(r"[A-Za-z]\w*(\s*\((?!\s*\))|[.{])", statement.text))
        close = get_close_matches(word[:100].lower(), ["model"] if call else KEYWORDS, n=1, cutoff=0.8)
        if word in self._kinds:
            harmless, cure = solved, "Is it part of a statement that ended too soon?"
        elif close:
            harmless, cure = False, f"Did you mean '{close[0]}'?"
        else:
            harmless, cure = solved or call, "If it is MATLAB, it may change the model: remove it."
        if not harmless or not (word[:1].isalpha() or statement.text[0] in "[('"):
            raise Fault(statement.line, f"'{excerpt(statement.text)}' is not a known statement. {cure}")

    def _assign(self, statement: Statement, target: str, index: str, formula: str) -> None:
        if target == "M_" and not index.strip():
            raise _unsafe(statement, "replaces the model from MATLAB")
        if not (index.strip() or self._open or target.startswith("[") or target in self._kinds):
            try:
                code = parse("formula", re.sub(r"\.\.\..*", "", formula), statement.line)
                if knows_all(code, self._scope):
                    self._scope[target] = evaluate_number(code, self._scope)
                    self._numbers.add(target)
                    return
            except Fault:
                pass  # It matters only if a parameter uses the result, and that use is refused.
        self._forget(re.findall(r"[A-Za-z_]\w*", target), statement)

    def _forget(self, names: Iterable[str], statement: Statement) -> None:
        for name in names:
            if self._kinds.get(name) == "parameters":
                raise _unsafe(statement, f"assigns the parameter '{name}' from MATLAB")
            self._numbers.discard(name)
            if name not in self._kinds:
                self._scope[name] = (
                    f"depends on MATLAB code that is not run ('{excerpt(statement.text)}' at "
                    f"{self._source.place(statement.line)}). Assign it a number."
                )


def refuse_calibration_in(path: Path) -> None:
    """Dynare calls a model's steady-state file unasked, and such a file may set parameters."""
    text = read_text(path) if os.path.isfile(path) else ""
    if _CHANGES_MODEL.search(text) or re.search(r"\bparams\([^=\n]{0,200}=(?!=)", text):
        raise InputError(
            f"{path.name}: Dynare would run this file, and it sets parameters. "
            "Assign them in the model file and remove it."
        )


def _unsafe(statement: Statement, does: str) -> Fault:
    return Fault(
        statement.line,
        f"'{excerpt(statement.text)}' {does}, so it cannot be skipped. "
        "Remove it, or write plain assignments such as 'rho = 0.9;'.",
    )
