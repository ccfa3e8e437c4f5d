"""The way in: from a path or a download to tables."""

import logging
from collections.abc import Iterable, Iterator
from hashlib import sha256
from itertools import islice
from pathlib import Path

import pandas as pd

from ... import limits
from ...errors import InputError
from ...textfiles import decode, read_bytes
from .archives import Member, is_workbook, members
from .axes import find_axis
from .fredmd import read_fred_md, read_published_fred_md
from .grids import Grid, parquet_grid, text_grid, workbook_grids
from .layouts import read_plain
from .observations import Figures, observations
from .options import ReadOptions
from .publishers import is_pink_sheet, read_published
from .sdmx import read_sdmx
from .table import DataTable
from .transposed import read_transposed

_log = logging.getLogger(__name__)
_DEFAULTS = ReadOptions()


def read_file(path: Path, options: ReadOptions = _DEFAULTS) -> DataTable:
    """The observations in one data file, which may be packed."""
    first, *more = islice(read_files(path, options), 2)
    if more:
        raise InputError(f"{path}: holds several data files, and one is needed here. Unpack it and name one.")
    return first


def read_files(path: Path, options: ReadOptions = _DEFAULTS) -> Iterator[DataTable]:
    """One table for a plain file, and one for each data file in an archive."""
    return read_content(read_bytes(path, limits.FILE_BYTES), path.name, str(path), options)


def read_content(content: bytes, name: str, origin: str, options: ReadOptions) -> Iterator[DataTable]:
    """The tables in a file's bytes. ``name`` may hold a vintage; ``origin`` is how messages cite the file."""
    for member in members(Member(name, origin, content)):
        found = list(_figures(member, options))
        frames = [observations(figures, options) for figures in found]
        frame = _join_sheets(frames, member.origin) if len(frames) > 1 else next(iter(frames), None)
        if frame is None or frame.empty:
            raise InputError(
                f"{member.origin}: holds no table of periods and numbers. Give it a header row, then rows "
                "that start with a period such as 2024Q1, 2024-01 or 2024-01-31."
            )
        layout = ", ".join(dict.fromkeys(sheet.layout for sheet in found))
        whole = all(sheet.whole for sheet in found)
        transforms = {series: code for sheet in found for series, code in sheet.transforms.items()}
        yield DataTable(frame, member.origin, sha256(member.content).hexdigest(), layout, whole, transforms)


def _figures(member: Member, options: ReadOptions) -> Iterator[Figures]:
    name, where, content = member
    if is_workbook(content):
        grids = list(workbook_grids(content, where, options.sheet))
        grids = [grid for grid in grids if grid.sheet == "Monthly Prices" and is_pink_sheet(grid)] or grids
    elif content.startswith(b"PAR1"):
        grids = [parquet_grid(content, where)]
    else:
        cure = "Set encoding, for example to cp1250, or save the file as UTF-8."
        text = decode(content, where, cure=cure, encoding=options.encoding)
        plain = options.decimal is None and options.day_first is None
        if plain and (figures := read_published_fred_md(text, where, name)):
            yield figures
            return
        if text.lstrip()[:1] in ("<", "{", "[") and text.rstrip()[-1:] in (">", "}", "]"):
            raise InputError(f"{where}: is a web page, XML or JSON, not a table. Get the data as CSV.")
        grids = [text_grid(text, where)]
    for grid in grids:
        try:
            figures = _recognise(grid, name, options) if grid.rows else None
        except InputError as error:
            if len(grids) > 1:
                raise InputError(f"{error} To read another sheet alone, set sheet.") from None
            raise
        if figures:
            yield figures
        elif grid.rows and len(grids) > 1:
            _log.warning("%s: skipped, as it has no table of periods and numbers.", grid.where)


def _recognise(grid: Grid, name: str, options: ReadOptions) -> Figures | None:
    axis = find_axis(grid)
    if axis is None:
        return read_transposed(grid, options)
    return (
        read_sdmx(grid, axis, options)
        or read_fred_md(grid, axis, name, options)
        or read_published(grid, axis, options)
        or read_plain(grid, axis, options)
    )


def _join_sheets(frames: Iterable[pd.DataFrame], where: str) -> pd.DataFrame:
    """Sheets may continue or repeat a series, but not contradict it."""
    key = ["series", "period", "vintage"]
    frame = pd.concat(frames, ignore_index=True).astype({"series": "str", "period": "str"})
    frame = frame.loc[frame["value"].isna().sort_values(kind="stable").index]
    frame = frame[~(frame.duplicated([*key, "value"]) | (frame.duplicated(key) & frame["value"].isna()))]
    shapes = frame.assign(period=frame["period"].str.replace(r"\d", "", regex=True))
    shapes = shapes.drop_duplicates(["series", "period"])
    clashes = [*frame["series"][frame.duplicated(key)], *shapes["series"][shapes.duplicated("series")]]
    if clashes:
        raise InputError(
            f"{where}: '{clashes[0]}' is on several sheets, with different values or frequencies. "
            "Rename one, or set sheet to the one to read."
        )
    return frame.sort_index(ignore_index=True).astype({"series": "category", "period": "category"})
