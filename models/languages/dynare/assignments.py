"""Blocks that are a list of assignments: initval, endval and steady_state_model."""

import re
from collections.abc import Container
from typing import NamedTuple

from .algebra import Scope, evaluate_number
from .source import Fault, Source, excerpt
from .statements import Statement
from .syntax import parse


class Assigned(NamedTuple):
    name: str
    value: float | str  # a string says why there is none, which matters only if the model uses the name
    line: int


def run_assignments(block: Statement, scope: Scope, fixed: Container[str], source: Source) -> list[Assigned]:
    """Evaluate a block in order, leaving ``scope`` and the ``fixed`` names as they are."""
    scope, results, line = dict(scope), [], block.body_line
    for text in block.body.split(";"):
        target, _, formula = text.partition("=")
        line += target.count("\n")
        names = re.findall(r"\w+", target)
        if (len(names) > 1 and "[" not in target) or "=" in re.sub(r"[<>=!]=", "", formula):
            raise Fault(line, f"cannot read '{excerpt(text)}'. Is a semicolon or an 'end;' missing?")
        value: float | str
        try:
            value = evaluate_number(parse("formula", formula, line), scope) if names else 0.0
        except Fault as fault:
            value = f"cannot be computed at {source.place(line)}: {str(fault)[:300]}"
        for name in names:
            if name not in fixed:
                scope[name] = value
                results.append(Assigned(name, value, line))
        line += formula.count("\n")
    return results
