"""Parameter files in JSON, TOML and CSV."""

import csv
import io
import json
import re
import tomllib
from typing import Any

from ....messages.errors import InputError
from ....validation import limits
from ...structural.estimated import key_of
from ..source import excerpt

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?inf", re.IGNORECASE | re.ASCII)
_NAME = re.compile(r"[A-Za-z_]\w*")
_VALUE_HEADINGS = ("value", "values", "calibration", "mode")


def read_json(text: str, file: str) -> dict[str, Any]:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, value in pairs:
            _add(values, name, value, file)
        return values

    try:
        content = json.loads(text, object_pairs_hook=once, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}, line {error.lineno}: this is not valid JSON: {error.msg}. Correct it."
        ) from None
    except RecursionError:
        raise _too_deep(file) from None
    if not isinstance(content, dict):
        raise InputError(f'{file}: it needs names and values. Write it like {{"rho": 0.8}}.')
    return _converted(content, file, 0)


def read_toml(text: str, file: str) -> dict[str, Any]:
    try:
        return _converted(tomllib.loads(text), file, 0)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{file}: this is not valid TOML: {error}. Write it like rho = 0.8.") from None
    except RecursionError:
        raise _too_deep(file) from None


def read_csv(text: str, file: str) -> dict[str, Any]:
    """A name and a value in each row, or names in one row and values in another."""
    lines = [line for line in text.split("\n") if not line.startswith(("#", "%", "sep="))]
    delimiter = max(";\t|, ", key=lambda mark: sum(mark in line.strip() for line in lines))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [_plain(cell, delimiter) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{file}, line {reader.line_num}: {error}. Save it as plain CSV.") from None
    rows = [(n, cells) for n, cells in rows if any(cells) and not cells[0].startswith(("#", "%", "sep="))]
    numeric = [i for i, (_, cells) in enumerate(rows) if any(map(_NUMBER.fullmatch, cells))]
    if not numeric:
        raise InputError(f"{file}: it holds no numbers. Give each row a name and a value, such as rho,0.8.")
    headed = (i + 1 for i in range(numeric[0]) if any(cell.lower() in _VALUE_HEADINGS for cell in rows[i][1]))
    start = next(headed, numeric[0])  # a row under the heading is an entry, even if its value is no number
    header, (line, first) = rows[start - 1][1] if start else [], rows[numeric[0]]
    if len(numeric) == 1 and header and not any(map(_NAME.fullmatch, first)):
        names = rows[0][1] if rows[0][1][0].endswith("->") else header  # as IRIS saves a databank
        cells = [
            (line, name, value) for name, value in zip(names, first, strict=False) if _NAME.fullmatch(name)
        ]
    else:
        named = next((i for i, cell in enumerate(first) if _NAME.fullmatch(cell)), 0)
        columns = [i for i, cell in enumerate(header) if cell.lower() in _VALUE_HEADINGS]
        columns = columns or [i for i, cell in enumerate(first) if i > named and _NUMBER.fullmatch(cell)]
        if len(columns) != 1:
            raise InputError(
                f"{file}, line {line}: it is not clear which cell is the value. Head its column 'value'."
            )
        # Text that stands alone in its row, and is no name, is a heading or a note.
        body = [(n, row) for n, row in rows[start:] if any(row[1:]) or (row[1:] and _NAME.fullmatch(row[0]))]
        padded = [(n, row + [""] * (named + columns[0] + 1)) for n, row in body]
        for n, row in padded:
            if any(row[max(len(first), len(header)) :]) and _NUMBER.fullmatch(row[columns[0] + 1]):
                raise InputError(f"{file}, line {n}: this row has a cell too many. Use a decimal point.")
        cells = [(n, row[named], row[columns[0]]) for n, row in padded]
    values: dict[str, Any] = {}
    for line, name, value in cells:
        number = {"true": "1", "false": "0"}.get(value.lower(), value)
        if not (_NAME.fullmatch(name) and _NUMBER.fullmatch(number)):
            raise InputError(
                f"{file}, line {line}: '{excerpt(name)}' and '{excerpt(value)}' are not a name and a number. "
                "Write them like rho,0.8."
            )
        _add(values, name, float(number), f"{file}, line {line}")
    return values


def _plain(cell: str, delimiter: str) -> str:
    cell = key_of(cell.strip()).replace("\N{MINUS SIGN}", "-")
    decimal_comma = re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", cell)
    thousands = delimiter != ";" and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell)
    return cell.replace(",", ".") if decimal_comma and not thousands else cell


def _add(values: dict[str, Any], name: str, value: Any, place: str) -> None:
    if values.setdefault(name, value) is not value and values[name] != value:
        raise InputError(f"{place}: '{excerpt(name)}' is given twice, with different values. Keep one.")


def _converted(value: Any, file: str, depth: int) -> Any:
    if depth > limits.NESTING:
        raise _too_deep(file)
    if isinstance(value, dict):
        return {
            key_of(name): _converted(member, file, depth + 1)
            for name, member in value.items()
            if member is not None
        }
    if isinstance(value, list):
        items = [_converted(element, file, depth + 1) for element in value]
        return items[0] if len(items) == 1 else items
    return float(value) if isinstance(value, int) else value


def _too_deep(file: str) -> InputError:
    return InputError(f"{file}: it is nested more than {limits.NESTING} deep. Flatten it.")
