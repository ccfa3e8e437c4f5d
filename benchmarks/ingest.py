"""The warehouse: ingesting real vintages against only parsing them, and how its cost grows with size."""

import os
import resource
import sys
import tarfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from roundcast.warehouse.readers import DataTable, read_file
from roundcast.warehouse.store import Warehouse

ARCHIVE = Path("us-fred-md-vintages", "fred-md-vintages.tar.xz")
SERIES, MONTHS, VINTAGES = 130, 600, 60


def measure() -> list[tuple[str, str, str]]:
    return [*_fred_md(), *_growth()]


def _fred_md() -> Iterator[tuple[str, str, str]]:
    work, against = "ingest the FRED-MD vintages", "pandas only parsing them"
    data = os.environ.get("ROUNDCAST_TEST_DATA")
    if not data or not (data / ARCHIVE).exists():
        yield work, against, f"not measured: set ROUNDCAST_TEST_DATA to a folder that holds {ARCHIVE}"
        return
    with TemporaryDirectory() as folder:
        with tarfile.open(data / ARCHIVE) as archive:
            archive.extractall(folder, filter="data")
        files = sorted(Path(folder).rglob("*.csv"))
        warehouse = Warehouse(Path(folder, "warehouse.duckdb"))
        parsing, _, _ = _cost(_parse, files)
        seconds, peak, _ = _cost(_ingest_files, warehouse, files)
        dates = warehouse.vintage_dates("INDPRO")
        vintages = zip(files, warehouse.read_many(None, dates), strict=True)
        exact = sum(_matches(file, vintage.observations) for file, vintage in vintages)
        yield (
            work,
            against,
            f"{seconds / parsing:.1f} times as long ({seconds:.1f} s against {parsing:.1f} s), "
            f"{peak:.0f} MB; {exact} of {len(files)} read back exactly",
        )
        one, _, _ = _cost(_read, warehouse, dates[-1:])
        many, _, _ = _cost(_read, warehouse, dates[-264::3])
        yield "read 88 of those vintages", "reading one", f"{many:.1f} s against {one:.1f} s"


def _growth() -> Iterator[tuple[str, str, str]]:
    usual_seconds, _, usual_memory = _cost(_ingest_simulated, SERIES, VINTAGES)
    for what, size in {"series": (10 * SERIES, VINTAGES), "vintages": (SERIES, 10 * VINTAGES)}.items():
        seconds, _, memory = _cost(_ingest_simulated, *size)
        yield (
            f"ingest and read ten times the {what}",
            f"{SERIES} simulated series of {MONTHS} months in {VINTAGES} vintages",
            f"{seconds / usual_seconds:.1f} times the time, "
            f"{memory / usual_memory:.1f} times the added memory",
        )


def _cost(work: Callable[..., None], *arguments: Any) -> tuple[float, float, float]:
    """CPU seconds, peak megabytes and the work's own share of them, in a fresh process."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_observe, work, *arguments).result()


def _observe(work: Callable[..., None], *arguments: Any) -> tuple[float, float, float]:
    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )

    idle, start = peak(), time.process_time()
    work(*arguments)
    return time.process_time() - start, peak(), peak() - idle


def _parse(files: list[Path]) -> None:
    for file in files:
        pd.read_csv(file, skiprows=[1])


def _ingest_files(warehouse: Warehouse, files: list[Path]) -> None:
    warehouse.ingest(map(read_file, files), vintage=date.today())


def _read(warehouse: Warehouse, dates: list[date]) -> None:
    for _ in warehouse.read_many(None, dates):
        pass


def _matches(file: Path, observations: pd.DataFrame) -> bool:
    """Whether the file's series read back bit for bit as pandas parses them."""
    wide = pd.read_csv(file, skiprows=[1], index_col=0).dropna(how="all")
    wide.index = pd.period_range("1959-01", periods=len(wide), freq="M").astype(str)  # as every file runs
    wide.columns = wide.columns.str.strip()
    stored = observations[observations["series"].isin(wide.columns)]
    stored_wide = stored.pivot(index="period", columns="series", values="value").reindex_like(wide)
    same_values = np.array_equal(stored_wide, wide.astype(float), equal_nan=True)
    return same_values and len(stored) == wide.count().sum()


def _ingest_simulated(series: int, vintages: int) -> None:
    """Each vintage revises one figure in twenty."""
    rng = np.random.default_rng(0)
    months = pd.period_range("1970-01", periods=MONTHS, freq="M").astype(str)
    cells = pd.MultiIndex.from_product([[f"x{n}" for n in range(series)], months], names=["series", "period"])
    rows = cells.to_frame(index=False).astype("category")

    def tables() -> Iterator[DataTable]:
        values = rng.normal(size=len(rows))
        for day in pd.date_range("2020-01-01", periods=vintages, unit="s"):
            values = values + (rng.random(len(rows)) < 0.05)
            yield DataTable(
                rows.assign(vintage=day, value=values), f"{day:%F}.csv", "", "simulated", whole=True
            )

    with TemporaryDirectory() as folder:
        warehouse = Warehouse(Path(folder, "warehouse.duckdb"))
        warehouse.ingest(tables(), vintage=date.today())
        warehouse.read(None, None)


if __name__ == "__main__":
    for line in measure():
        print(*line, sep=" | ")
