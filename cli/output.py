"""Data go to stdout as CSV. What is for people goes to stderr."""

import sys
from pathlib import Path
from typing import TextIO

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..textfiles import csv_safe
from ..warehouse.runs import StoredRun


def print_csv(table: pd.DataFrame, header: bool = True) -> None:
    texts = {name: column.astype(str) for name, column in table.items() if column.dtype.kind not in "fiubM"}
    safe = {
        name: column.map({x: csv_safe(x) for x in column.dropna().unique()}) for name, column in texts.items()
    }
    table.assign(**safe).to_csv(sys.stdout, index=False, header=header, lineterminator="\n")


def say(message: str) -> None:
    print(message, file=sys.stderr)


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
        cells = (
            "" if pd.isna(x) else f"{round(x, 2) + 0:.2f}" if isinstance(x, float) else str(x) for x in row
        )
        shown.add_row(Text(str(label)), *map(Text, cells))
    console = Console(file=file or sys.stderr)
    console.width = console.width if console.is_terminal else 130
    console.print(shown)


def headline_table(run: StoredRun, variables: tuple[str, ...]) -> pd.DataFrame:
    """``variable, period, value`` as printed, from the last quarter of history."""
    table, last = run.tables["published"], str(pd.Period(run.lineage["quarter"]) - 1)
    return table[table["variable"].isin(variables) & (table["period"] >= last)]


def show_forecast(run: StoredRun, variables: tuple[str, ...], file: TextIO | None = None) -> None:
    paths = headline_table(run, variables).pivot(index="variable", columns="period", values="value")
    described = run.tables["variables"].set_index("variable").loc[list(variables)]
    labels = [
        f"{row.description}, {row.unit}" if row.unit else row.description for row in described.itertuples()
    ]
    steps = [step for step in (0, 1, 2, 3, 4, 8, 12) if step < paths.shape[1]]
    mode = ", pseudo real time" if run.lineage["pseudo_real_time"] else ""
    title = f"{run.lineage['project']}, {run.name} (data as of {run.as_of}{mode})"
    show_table(title, paths.loc[list(variables)].iloc[:, steps].set_axis(labels), file)


def show_change(run: StoredRun, variable: str, view: str) -> None:
    """New minus Old in one variable, by heading, from the older forecast's first quarter."""
    change, facts = run.tables["change"], run.tables["comparisons"].iloc[0]
    rows = change[(change["variable"] == variable) & (change["view"] == view)]
    rows = rows[rows["period"] >= min(facts["old_quarter"], facts["new_quarter"])]
    if rows.empty:
        say("The two forecasts do not differ.")
        return
    table = rows.pivot(index="heading", columns="period", values="printed").iloc[:, :7]
    description = run.tables["variables"].set_index("variable").loc[variable, "description"]
    title = f"{description}: change since {facts['old_name']}, percentage points"
    show_table(title, pd.concat([table, table.sum().to_frame("Total").T]))
