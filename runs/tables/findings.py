"""A run's findings as a table, and back again."""

from collections.abc import Iterable

from ...messages.findings import SEVERITIES, Finding
from .schema import Schema, Tables, text

FINDINGS = Schema(
    "findings",
    "What a reader of the run should know, warnings first",
    text("severity", "warning or note"),
    text("subject", "The file, entry or series that it concerns"),
    text("text", "What was found"),
    text("cure", "What to do about it, if anything"),
)


def findings_table(findings: Iterable[Finding]) -> Tables:
    ordered = sorted(dict.fromkeys(findings), key=lambda finding: SEVERITIES.index(finding.severity))
    return Tables.of({FINDINGS: FINDINGS.rows(ordered)})


def stored_findings(tables: Tables) -> list[Finding]:
    return [Finding(*row) for row in tables[FINDINGS].itertuples(index=False)]
