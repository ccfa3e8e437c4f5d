"""Evaluate the monthly prices of the UK and the euro area, and the UK's projection, as a user would.

    python benchmarks/price_accuracy.py

The folder ROUNDCAST_TEST_DATA holds the files that baskets.py names. Prints tables of docs/reference/accuracy.md.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from baskets import data_folder, write_project
from timing import roundcast, wall

from roundcast.models.scoring.monthly import monthly_scores
from roundcast.project.location import Location

SPANS = {"To 2018": ("2010", "2019"), "From 2019": ("2019", "2100"), "All": ("2010", "2100")}
MONTHS, QUARTERS = [1, 3, 6, 12], [0, 1, 2, 4, 8]


def by_month(name: str, folder: Path) -> Iterator[list[str]]:
    """The RMSE at each of ``MONTHS``, and then the coverage of the 70% band."""
    wall(roundcast(folder, "evaluate", "--monthly", "--from", "2010-01"))
    tables = Location.of(folder).warehouse.load_run("evaluation-monthly").tables
    cases = tables["cases_monthly"].merge(tables["spreads_monthly"], how="left")
    for span, years in SPANS.items():
        scores = monthly_scores(cases[cases["origin"].between(*years) & cases["horizon"].isin(MONTHS)])
        for model, rows in scores.groupby("model", sort=False):
            covered = (f"{share:.0%}" if np.isfinite(share) else "" for share in rows["coverage_70"])
            yield [name, span, f"`{model}`", *(f"{rmse:.2f}" for rmse in rows["rmse"]), *covered]


def by_quarter(name: str, folder: Path) -> Iterator[list[str]]:
    """The RMSE of the annual rate, so many ``QUARTERS`` after the round's own."""
    wall(roundcast(folder, "evaluate", "--from", "2010Q2", "--to", "2024Q4"))
    cases = Location.of(folder).warehouse.load_run("evaluation").tables["cases"]
    cases = cases.query("measure == 'annual' and variable == 'cpi'")
    cases = cases.assign(squared=(cases["outturn"] - cases["point"]) ** 2, after=cases["horizon"] - 1)
    for span, years in SPANS.items():
        squared = cases[cases["origin"].between(*years)].pivot_table("squared", "model", "after")
        for model, row in np.sqrt(
            squared.loc[["structural", "near_term", "ar", "bank"], QUARTERS]
        ).iterrows():
            yield [name, span, f"`{model}`", *(f"{rmse:.2f}" if np.isfinite(rmse) else "" for rmse in row)]


if __name__ == "__main__":
    if not (data := data_folder()):
        sys.exit(__doc__)
    with TemporaryDirectory() as scratch:
        folders = {
            name: write_project(name, data, Path(scratch, name)) for name in ("uk", "uk-told", "euro-area")
        }
        for table, names in ((by_month, list(folders)), (by_quarter, ["uk", "uk-told"])):
            for name in names:
                print(*(f"| {' | '.join(row)} |" for row in table(name, folders[name])), sep="\n", flush=True)
