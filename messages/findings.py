"""What a person should know about a result.

A *note* is worth knowing. A *warning* means that the numbers are right, and that a reader must know this. A *stop*
means that they may be wrong, so no run is stored.

Code at any depth reports a finding, and the stage or flow that it runs in gathers it. The cache keeps a stage's
findings with its result. Where nothing gathers them, as in a notebook, they are logged and a stop is raised.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple, TypeVar

from .errors import InputError, RoundcastError

log = logging.getLogger("roundcast")

Result = TypeVar("Result")
Severity = Literal["stop", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("stop", "warning", "note")  # the gravest first


class Finding(NamedTuple):
    """``subject`` is the place, such as a file and its entry, or a series. ``text`` and ``cure`` are sentences."""

    severity: Severity
    subject: str
    text: str
    cure: str = ""

    def __str__(self) -> str:
        said = f"{self.text} {self.cure}".strip()
        return f"{self.subject}: {said}" if self.subject else said


class Stopped(InputError):
    """Every stop that was found, one a line. The warnings follow, since one of them may tell the cause."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(dict.fromkeys(findings))
        super().__init__(self.findings)

    def __str__(self) -> str:
        warnings = (f"Warning: {warning}" for warning in of_severity(self.findings, "warning"))
        return "\n".join([*map(str, of_severity(self.findings, "stop")), *warnings])


_gathering: ContextVar[list[Finding] | None] = ContextVar("findings", default=None)


def note(subject: str, text: str, cure: str = "") -> None:
    report(Finding("note", subject, text, cure))


def warn(subject: str, text: str, cure: str = "") -> None:
    report(Finding("warning", subject, text, cure))


def stop(subject: str, text: str, cure: str) -> None:
    """While findings are gathered the work goes on until ``halt``, so that every stop is listed at once."""
    report(Finding("stop", subject, text, cure))


def report(*findings: Finding) -> None:
    gathering = _gathering.get()
    if gathering is None:
        announce(findings)
        halt(findings)
        return
    for finding in findings:
        if finding not in gathering:
            gathering.append(finding)


@contextmanager
def gathered() -> Iterator[list[Finding]]:
    """Keep what the block reports, and pass none of it on. An error in the block lists the stops before it."""
    findings: list[Finding] = []
    token = _gathering.set(findings)
    try:
        yield findings
    except InputError as error:
        if isinstance(error, Stopped) or of_severity(findings, "stop"):
            raise Stopped([*findings, *findings_of(error)]) from None
        raise
    finally:
        _gathering.reset(token)


def so_far() -> list[Finding]:
    """What the innermost ``gathered`` block holds."""
    return list(_gathering.get() or ())


def halt(findings: Iterable[Finding] | None = None) -> None:
    """Raise if there are stops among these findings, or else among those gathered so far."""
    if stops := of_severity(so_far() if findings is None else findings, "stop"):
        raise Stopped(stops)


def stopped() -> bool:
    """Whether a stop has been gathered."""
    return bool(of_severity(so_far(), "stop"))


def attempt(step: Callable[..., Result], *arguments: object, place: str = "") -> Result | None:
    """The step's result, or None with its error reported as stops, so that a check goes on to other faults."""
    try:
        return step(*arguments)
    except RoundcastError as error:
        for finding in findings_of(error):
            elsewhere = not str(finding).startswith(place)
            report(
                finding._replace(subject="", text=f"{place}, {finding}", cure="") if elsewhere else finding
            )
        return None


def stop_for(faults: Iterable[str]) -> None:
    """Each fault names its own place and cure. The error that may end a generator of them is a stop too."""

    def report_each() -> None:
        for fault in faults:
            stop("", fault, "")

    attempt(report_each)


def findings_of(error: Exception) -> list[Finding]:
    """An error's message names its own place and cure, with one fault a line."""
    if isinstance(error, Stopped):
        return list(error.findings)
    return [Finding("stop", "", line) for line in str(error).splitlines()]


def of_severity(findings: Iterable[Finding], severity: Severity) -> list[Finding]:
    return [finding for finding in findings if finding.severity == severity]


def announce(findings: Iterable[Finding]) -> None:
    """Log the notes and warnings of work that has no summary to put them in."""
    for finding in findings:
        if finding.severity != "stop":
            log.warning("%s: %s", finding.severity.capitalize(), finding)
