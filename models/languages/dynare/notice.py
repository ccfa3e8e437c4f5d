"""The one notice that tells a user what of a model file went unused."""

from collections.abc import Sequence

from .source import Source, excerpt, listing
from .statements import Statement

_ESTIMATORS = {"estimation", "estimated_params", "osr", "method_of_moments"}


def write_notice(
    source: Source, skipped: Sequence[Statement], late: Sequence[int], unsized: Sequence[str]
) -> str:
    """``late`` has the lines that set values after a solve, and ``unsized`` the shocks without a size."""
    first: dict[str, int] = {}
    for statement in sorted(skipped, key=lambda statement: (statement.kind == "matlab", statement.line)):
        what = f"MATLAB '{excerpt(statement.text)}'" if statement.kind == "matlab" else statement.kind
        first.setdefault(what, statement.line)
    parts = []
    if first:
        parts.append(
            f"Skipped {listing([f'{what} ({source.place(line)})' for what, line in first.items()])}."
        )
    if first.keys() & _ESTIMATORS:
        parts.append("Nothing is estimated: parameters and shocks keep the values that the file assigns.")
    if late:
        parts.append(
            f"Values change after the model is solved, from {source.place(late[0])}: the last ones hold."
        )
    if unsized:
        parts.append(f"No size is given for {listing(unsized)}, so it is zero.")
    return f"{source.name}: {' '.join(parts)}" if parts else ""
