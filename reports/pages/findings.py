"""A run's findings: the warnings that head its page, and the notes that close it."""

import pandas as pd

from ...messages.findings import of_severity
from ...runs.tables.findings import stored_findings
from ..blocks import Block, Fold, Section, Table, Text
from ..wording import counted
from .view import RunView

_MOST_OPEN = 10  # notes that are shown without a click


def warnings(results: RunView) -> list[Text]:
    return [
        Text(str(finding), "warning") for finding in of_severity(stored_findings(results.tables), "warning")
    ]


def notes(results: RunView) -> Section:
    noted = of_severity(stored_findings(results.tables), "note")
    rows = [(note.subject, f"{note.text[:1].upper()}{note.text[1:]} {note.cure}".strip()) for note in noted]
    table = Table("notes", "Worth knowing", pd.DataFrame(rows, columns=["On", "Note"]))
    block: Block = Fold(counted(len(noted), "note"), [table]) if len(noted) > _MOST_OPEN else table
    return Section("Notes on this run", [block] if noted else [])
