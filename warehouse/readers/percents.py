"""Which cells of a workbook are shown as percentages. Such a cell holds 0.035 and shows 3.5%.

The library that reads the values does not give their formats. Each kind of workbook is first asked whether it
has a percent format at all, so that the others are not gone through twice.
"""

import io
import posixpath
import re
import struct
from collections.abc import Collection, Iterable, Iterator, Mapping
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

Place = tuple[str, int, int]  # the sheet's name, the row and the column, from 0

_BUILT_IN = {9: "0%", 10: "0.00%", 67: "t0%", 68: "t0.00%"}  # by the number that Excel gives each
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')


def percent_cells(content: bytes, sheets: Collection[str]) -> Iterator[Place]:
    """The cells of the named sheets that have a percent format. Some may hold no number."""
    if not content.startswith(b"PK"):
        yield from _in_xls(content, sheets)
        return
    with ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            yield from _in_ods(archive.read("content.xml"), sheets)
        elif "xl/workbook.bin" in archive.namelist():
            yield from _in_xlsb(archive, sheets)
        else:
            yield from _in_xlsx(archive, sheets)


def is_percent_format(code: str) -> bool:
    """A sign in quotation marks or after a backslash is only printed: the cell holds what it shows."""
    return "%" in _LITERAL.sub("", code)


def as_shown(fraction: float) -> float:
    """Spreadsheets keep 15 digits, so this gives the very number that was typed."""
    return float(f"{100 * fraction:.15g}")


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _percent_styles(formats: Iterable[int], custom: Mapping[int, str]) -> set[int]:
    """``formats`` has the number of each style's format."""
    codes = {**_BUILT_IN, **custom}
    return {style for style, number in enumerate(formats) if is_percent_format(codes.get(number, ""))}


def _in_xlsx(archive: ZipFile, sheets: Collection[str]) -> Iterator[Place]:
    book = _related(archive, "", "officeDocument").popitem()[1]
    styles: set[int] = set()
    for part in _related(archive, book, "styles").values():
        root = fromstring(archive.read(part))
        listed = root.iterfind("{*}numFmts/{*}numFmt")
        custom = {int(entry.attrib["numFmtId"]): entry.get("formatCode", "") for entry in listed}
        formats = (int(style.get("numFmtId", 0)) for style in root.iterfind("{*}cellXfs/{*}xf"))
        styles = _percent_styles(formats, custom)
    if not styles:
        return
    parts = _related(archive, book, "worksheet")
    for sheet in fromstring(archive.read(book)).iterfind("{*}sheets/{*}sheet"):
        if (name := sheet.attrib["name"]) in sheets:
            for row, column in _styled_cells(archive.read(parts[_attribute(sheet, "id")]), styles):
                yield name, row, column


def _styled_cells(xml: bytes, styles: set[int]) -> Iterator[tuple[int, int]]:
    """A row or a cell that does not state its place follows the one before."""
    used = {int(style) for style in set(re.findall(rb"""\ss=["'](\d+)""", xml))}
    if styles.isdisjoint({0, *used}):
        return
    row = 0
    for element in _elements(xml, "row"):
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            if int(cell.get("s") or 0) in styles:
                yield row - 1, column - 1


def _related(archive: ZipFile, part: str, kind: str) -> dict[str, str]:
    """The parts of one kind that ``part`` refers to, by their ids."""
    folder, name = posixpath.split(part.replace("\\", "/"))
    paths = {path.replace("\\", "/").lower(): path for path in archive.namelist()}  # names have no case

    def stored(path: str) -> str:
        return paths[posixpath.normpath(posixpath.join(folder, path.replace("\\", "/"))).lstrip("/").lower()]

    links = fromstring(archive.read(stored(f"_rels/{name}.rels")))
    return {
        link.attrib["Id"]: stored(link.attrib["Target"])
        for link in links
        if link.attrib["Type"].endswith(f"/{kind}")
    }


def _in_xlsb(archive: ZipFile, sheets: Collection[str]) -> Iterator[Place]:
    """The numbers of the records, and their fields, are those of Microsoft's specification MS-XLSB."""
    number_format, style, cell_styles, sheet, row_start, numbers = 44, 47, 617, 156, 0, (2, 5, 9)
    custom, formats = dict[int, str](), list[int]()
    for part in _related(archive, "xl/workbook.bin", "styles").values():
        for kind, body in _records(archive.read(part)):
            if kind == number_format:
                custom[struct.unpack_from("<H", body)[0]] = _wide_text(body, 2)
            elif kind == cell_styles:  # those before it are named styles, which no cell refers to
                formats.clear()
            elif kind == style:
                formats.append(struct.unpack_from("<H", body, 2)[0])
    if not (styles := _percent_styles(formats, custom)):
        return
    parts = _related(archive, "xl/workbook.bin", "worksheet")
    for entry in (body for kind, body in _records(archive.read("xl/workbook.bin")) if kind == sheet):
        link, row = _wide_text(entry, 8), 0
        if (name := _wide_text(entry, 12 + 2 * len(link))) not in sheets:
            continue
        for kind, body in _records(archive.read(parts[link])):
            if kind == row_start:
                [row] = struct.unpack_from("<I", body)
            elif kind in numbers and int.from_bytes(body[4:7], "little") in styles:
                yield name, row, struct.unpack_from("<I", body)[0]


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """The records of a binary part. Each starts with its kind and its size, written seven bits to a byte."""
    stream = io.BytesIO(content)

    def number() -> int:
        [byte] = stream.read(1)
        return byte if byte < 128 else byte - 128 + 128 * number()

    while stream.tell() < len(content):
        yield number(), stream.read(number())


def _wide_text(body: bytes, start: int) -> str:
    [length] = struct.unpack_from("<I", body, start)
    return body[start + 4 : start + 4 + 2 * length].decode("utf-16-le")


def _in_ods(xml: bytes, sheets: Collection[str]) -> Iterator[Place]:
    if not re.search(rb"""value-type=["']percentage""", xml):
        return
    for table in _elements(xml, "table"):
        if (name := _attribute(table, "name")) not in sheets:
            continue
        for rows, row in _repeated(table.iterfind(".//{*}table-row"), "number-rows-repeated"):
            for columns, cell in _repeated(row, "number-columns-repeated"):
                if _attribute(cell, "value-type") == "percentage" and _attribute(cell, "value"):
                    yield from ((name, r, c) for r in rows for c in columns)


def _repeated(elements: Iterable[Element], count: str) -> Iterator[tuple[range, Element]]:
    """Each element, with the rows or columns that it stands for."""
    places = range(0)
    for element in elements:
        places = range(places.stop, places.stop + int(_attribute(element, count) or 1))
        yield places, element


def _in_xls(content: bytes, sheets: Collection[str]) -> Iterator[Place]:
    import xlrd

    quiet = io.StringIO()  # or it prints its remarks among our data
    with xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        logfile=quiet,
        ignore_workbook_corruption=True,
    ) as book:
        custom = {number: entry.format_str or "" for number, entry in book.format_map.items()}
        formats = (0 if style.is_style else style.format_key for style in book.xf_list)
        if not (styles := _percent_styles(formats, custom)):
            return
        for name in sheets:
            sheet = book.sheet_by_name(name)
            for row in range(sheet.nrows):
                yield from (
                    (name, row, c) for c, cell in enumerate(sheet.row(row)) if cell.xf_index in styles
                )


def _elements(xml: bytes, name: str) -> Iterator[Element]:
    """Yield the elements one at a time, so that a large sheet is never held whole."""
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == name:
            yield element
            element.clear()


def _attribute(element: Element, name: str) -> str:
    """An element's attribute, in whatever namespace."""
    return next((value for key, value in element.items() if key.endswith(f"}}{name}")), "")
