"""Short ways to write a data file and look at what was read."""

import io
from datetime import date

import pandas as pd
import xlsxwriter

from roundcast.warehouse.readers import ReadOptions, read_file


def read(folder, content, name="data.csv", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file(path, ReadOptions(**options))


def rows(table, missing=False):
    """Each observation as text: series, period, the vintage if any, and value."""
    return {
        " ".join([series, period, *([] if pd.isna(vintage) else [str(vintage.date())]), f"{value:.15g}"])
        for series, period, vintage, value in table.observations.itertuples(index=False)
        if missing or not pd.isna(value)
    }


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        day = book.add_format({"num_format": "dd/mm/yy"})
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name.replace("_", " "))
            if name == "hidden":
                sheet.hide()
            for r, row in enumerate(cells):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell, day if isinstance(cell, date) else None)
    return content.getvalue()
