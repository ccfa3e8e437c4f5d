"""Data go to stdout as CSV. What is for people goes to stderr."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..disk.textfiles import csv_safe
from ..messages.rounding import fixed

SHOWN_STEPS = (0, 1, 2, 3, 4, 8, 12)  # of a forecast on a terminal: quarters after the last of history

if TYPE_CHECKING:
    from ..project.location import Location


def print_csv(table: pd.DataFrame, header: bool = True) -> None:
    texts = {name: column.astype(str) for name, column in table.items() if column.dtype.kind not in "fiubM"}
    safe = {
        name: column.map({text: csv_safe(text) for text in column.dropna().unique()})
        for name, column in texts.items()
    }
    table.assign(**safe).to_csv(sys.stdout, index=False, header=header, lineterminator="\n")


def say(message: str) -> None:
    print(message, file=sys.stderr)


def say_standing(location: "Location", *references: str) -> None:
    """Refuse an unknown run, and warn of one that is withdrawn or saw an ingest that is."""
    register = location.warehouse.register()
    for entry in map(register.__getitem__, references):
        if entry.status == "withdrawn":
            say(f"Warning: run {entry.id} is withdrawn ({entry.decisions[-1].reason}).")
        for number, decision in entry.withdrawn_ingests.items():
            say(f"Warning: run {entry.id} saw ingest {number}, which is withdrawn ({decision.reason}).")


def print_result(table: pd.DataFrame, report: Path) -> None:
    """End a flow's command. A terminal has been shown a summary, so the full table goes only to a pipe or a file."""
    say(f"Report: {report}")
    if not sys.stdout.isatty():
        print_csv(table)


def show_table(title: str, table: pd.DataFrame, file: TextIO | None = None) -> None:
    """A small table for people, its index as the first column."""
    shown = Table(title=Text(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    shown.add_column("")
    for name in table:
        shown.add_column(Text(str(name)), justify="right", no_wrap=True)
    for label, row in table.iterrows():
        cells = (fixed(x, 2) if isinstance(x, float) else str(x) for x in row.astype(object).fillna(""))
        shown.add_row(Text(str(label)), *map(Text, cells))
    console = Console(file=file or sys.stderr)
    console.width = console.width if console.is_terminal else 130
    console.print(shown)
