"""Parse a part of a model file, or say what most likely went wrong in it."""

import re
from functools import lru_cache
from typing import Any, Literal

from ....validation import limits
from ..source import Fault, excerpt
from .grammar import Grammar, Stuck


@lru_cache(maxsize=2048)
def parse(start: Literal["declarations", "equations", "shocks", "formula"], text: str, line: int) -> Any:
    """Parse text that begins at ``line`` as the rule ``start``. Tokens carry lines of the whole text.

    Callers share the result, and must not change it.
    """
    _check_nesting(text, line)
    try:
        return getattr(Grammar(text, line), start)()
    except Stuck as stuck:
        raise _explain(start, text, line, stuck.position) from None


def _check_nesting(text: str, line: int) -> None:
    if text.count("(") + text.count("[") <= limits.NESTING:
        return
    depth = 0
    for bracket in re.finditer(r"[][()]", text):
        depth = depth + 1 if bracket[0] in "([" else max(depth - 1, 0)
        if depth > limits.NESTING:
            raise Fault(
                line + text.count("\n", 0, bracket.start()),
                f"brackets are nested more than {limits.NESTING} deep. Split the expression.",
            )


def _explain(start: str, text: str, line: int, position: int) -> Fault:
    """What most likely went wrong, given where the parser stopped."""
    before, rest = text[:position].rstrip(), text[position:]
    statement = before.rpartition(";")[2].strip()
    previous, here = line + before.count("\n"), line + text.count("\n", 0, position)
    unexpected = excerpt(rest.partition("\n")[0])
    unclosed = statement.count("(") > statement.count(")")
    if rest.startswith("^") and "^" in statement:
        return Fault(here, "a^b^c can be read in two ways. Write (a^b)^c or a^(b^c).")
    if unclosed and rest[:1] in ("", ";", "="):
        return Fault(previous, f"a bracket is left open in '{excerpt(statement)}'. Add the ')'.")
    ended = re.search(r"[\w).]", statement[-1:]) and not unclosed
    if ended and (here > previous or (not rest and start != "formula")):
        last = excerpt(statement.rpartition("\n")[2])
        return Fault(previous, f"a semicolon (or an operator) is missing after '{last}'. Add it.")
    if not rest:
        return Fault(previous, "the statement ends too soon. Complete it.")
    return Fault(
        here, f"cannot read '{unexpected}'. Look for a missing operator, bracket or semicolon before it."
    )
