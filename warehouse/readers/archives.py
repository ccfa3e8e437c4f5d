"""The data files inside zip, tar, gzip, bzip2 and xz files, told by content and unpacked in memory."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePath, PurePosixPath
from typing import IO, Any, NamedTuple

from ...messages import findings
from ...messages.errors import InputError
from ...validation import limits
from .grids import check_cells, too_large_unpacked
from .percents import column_number

DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
PACKED_SUFFIXES = (".zip", ".gz", ".tgz", ".xz", ".bz2", ".tar")

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh": bz2.open}
_DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
    *(zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError, zlib.error),
)
_DEPTH = 4  # as in a zip of tar.gz files


class Member(NamedTuple):
    name: str
    origin: str
    content: bytes


class _Allowance:
    """Counts what one file has unpacked to, over all its members."""

    def __init__(self, origin: str) -> None:
        self.origin, self.left = origin, limits.UNPACKED_BYTES

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise too_large_unpacked(self.origin)

    def read(self, stream: IO[bytes]) -> bytes:
        content = io.BytesIO()
        while chunk := stream.read(2**20):
            self.spend(len(chunk))
            content.write(chunk)
        return content.getvalue()


def members(file: Member) -> Iterator[Member]:
    """The file itself if it is not packed, or else each data file in it."""
    count = 0
    try:
        for member in _unpack(file, _Allowance(file.origin), 0):
            count += 1
            yield member
    except _DAMAGE as error:
        raise InputError(f"{file.origin}: cannot be unpacked ({error}). Get a complete copy.") from None
    if not count:
        raise InputError(f"{file.origin}: holds no data file. Pack files that end in .csv, .tsv or .xlsx.")


def is_workbook(content: bytes) -> bool:
    """Whether a member is a workbook. Any zip that ``members`` leaves packed is one."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_data_file(path: PurePath) -> bool:
    """Whether a file in an archive or a folder is data, rather than a note, a lock or a partial copy."""
    hidden = any(part.startswith((".", "~", "__MACOSX")) and part != ".." for part in path.parts)
    note = re.match(r"read_?me|licen[cs]e", path.name, re.IGNORECASE)
    return path.suffix.lower() in DATA_SUFFIXES + PACKED_SUFFIXES and not hidden and not note


def _unpack(file: Member, allowance: _Allowance, depth: int) -> Iterator[Member]:
    name, origin, content = file
    if depth > _DEPTH:
        raise InputError(f"{origin}: is packed more than {_DEPTH} times over. Unpack it first.")
    if opener := next((opener for mark, opener in _STREAMS.items() if content.startswith(mark)), None):
        with opener(io.BytesIO(content)) as stream:
            inner = Member(name, origin, allowance.read(stream))
        yield from _unpack(inner, allowance, depth + 1)
    elif content[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
            for entry in tar:
                if entry.isfile() and _wanted(entry.name, origin) and (data := tar.extractfile(entry)):
                    allowance.spend(entry.size if entry.issparse() else 0)
                    yield from _unpack(_inside(file, entry.name, data.read()), allowance, depth + 1)
    elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > allowance.left:
                raise too_large_unpacked(origin)
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                _check_workbook(archive, origin, allowance)
                yield file
                return
            for item in archive.infolist():
                if not item.is_dir() and _wanted(item.filename, origin):
                    with archive.open(item) as stream:
                        inner = _inside(file, item.filename, allowance.read(stream))
                    yield from _unpack(inner, allowance, depth + 1)
    else:
        yield file


def _wanted(path: str, origin: str) -> bool:
    wanted = is_data_file(PurePosixPath(path))
    if not wanted:
        findings.note(origin, f"{path} is skipped, since it is not a data file.")
    return wanted


def _inside(archive: Member, path: str, content: bytes) -> Member:
    return Member(PurePosixPath(path).name, f"{archive.origin}/{path}", content)


def _check_workbook(archive: zipfile.ZipFile, origin: str, allowance: _Allowance) -> None:
    """Look for what the workbook library hides: formula errors, and a stray cell in a far corner.

    Such a cell makes a small sheet unpack to billions of empty ones.
    """
    for item in archive.infolist():
        with archive.open(item) as stream:
            part = allowance.read(stream)
        if "worksheets/" in item.filename:
            _report_formula_errors(part, origin)
            filled = re.findall(rb'c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', part)
            letters = max({column for column, _ in filled}, key=lambda x: (len(x), x), default=b"")
            width = column_number(letters.decode())
            check_cells(width * max(map(int, {row for _, row in filled}), default=0), origin)


def _report_formula_errors(sheet: bytes, origin: str) -> None:
    """Arithmetic on empty cells is usual at the ends of a column. A broken reference has lost its figures."""
    errors = re.findall(rb'r="(\w+)"[^<>]* t="e">(?:<f[^<]*(?:</f>)?)?<v>(#(?!N/A)[^<]*)', sheet)
    first_cells = {error.decode(errors="replace"): cell.decode() for cell, error in reversed(errors)}
    for error, cell in first_cells.items():
        text = f"Formula errors count as missing, such as {error} in {cell}."
        if error in ("#REF!", "#NAME?"):
            findings.warn(origin, text, "Mend the formula, or clear the cell.")
        else:
            findings.note(origin, text)
