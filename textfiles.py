"""Text as people save it, in any common encoding and with any line ends."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from . import findings, limits
from .atomic import replacing
from .errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What other code pages look like when taken for Windows-1252: undefined bytes, runs of accented letters,
# symbols inside a word, and UTF-8 mixed in.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|(?:[\x80-\x9f][\x40-\xff]){3}|[\xc2\xc3][\x80-\xbf]"
    rb"|[A-Za-z][\x82-\x89\x8b\x8e\x98\x9b\xa1-\xa9\xab\xac\xaf\xb1\xb3\xb8\xb9\xbb-\xbf][a-z]"
)
_CODE_PAGES = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
)
_TELLING = 8  # bytes outside ASCII, below which a code page cannot be told
_QUOTED = r"\"[^\"\n]*\"|(?<![\w)\]])'[^'\n]*'"
_ODD_SPACE = re.compile(rf"({_QUOTED})|[\u00a0\u2000-\u200b\u202f\u3000]")
_UNREADABLE = re.compile(
    rf"(?P<code>{_QUOTED}|\ufffd)|/\*(?s:.*?)(?:\*/|\Z)|%\{{(?s:.*?)(?:%\}}|\Z)|(?://|[%#]).*"
)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


def read_text(path: Path) -> str:
    """A settings, judgment or model file as text with plain line ends."""
    content = read_bytes(path, limits.TEXT_BYTES)
    try:
        text = decode(content, str(path), cure="Save the file as UTF-8.")
    except InputError:
        if b"\0" in content:
            raise
        text = _without_unreadable_comments(content, str(path))
    # Word processors and web pages leave spaces that no language here takes for such.
    return text if text.isascii() else _ODD_SPACE.sub(lambda found: found[1] or " ", text)


def _without_unreadable_comments(content: bytes, where: str) -> str:
    text = _plain_lines(content.decode("utf-8", "replace"))
    for found in _UNREADABLE.finditer(text):
        if "\ufffd" in (found["code"] or ""):
            position = text.index("\ufffd", found.start())
            line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
            raise InputError(
                f"{where}, line {line}, column {column}: this is not UTF-8. Save the file as UTF-8."
            )
    findings.note(
        Path(where).name, "Some comments are not UTF-8, and cannot be shown.", "Save the file as UTF-8."
    )
    return text


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most ``limit`` bytes."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            content = b"" if size > limit else file.read(size + 1 if size else limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a file you can open.") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 2**20:g} MB. Split the file.")
    return content


def decode(
    content: bytes, where: str, *, cure: str, encoding: str | None = None, detect: bool = False
) -> str:
    """Text with plain line ends. A byte-order mark outranks ``encoding``, which outranks detection.

    Of the code pages only the Western one is recognised, unless asked to ``detect`` others.
    """
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_encoding(content)
    try:
        text = content.decode(chosen)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        legacy = None if marked or encoding or chosen != "utf-8" else _code_page(content, detect)
        if legacy is None:
            raise InputError(f"{where}, line {line}: the encoding is not {chosen}. {cure}") from None
        name = Path(where.partition("?")[0]).name  # of a path or an address
        findings.note(
            f"{name}, line {line}", f"This is not UTF-8, so it is read as {legacy}. Wrong letters?", cure
        )
        text = content.decode(legacy)
    if "\0" in text:
        raise InputError(f"{where}: is not a text file, or its encoding is unknown. {cure}")
    return _plain_lines(text)


def _code_page(content: bytes, detect: bool) -> str | None:
    if not _NOT_WESTERN.search(content):
        return "Windows-1252"
    if not detect:
        return None
    cells = dict.fromkeys(cell for cell in re.split(rb'[\n\r\t,;"]', content[:200_000]) if not cell.isascii())
    sample, mixed = b"\n".join(cells), sum("\ufffd" not in cell.decode("utf-8", "replace") for cell in cells)
    if sum(byte > 127 for byte in sample) < _TELLING or mixed > len(cells) / 4:
        return None
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    with suppress(UnicodeError):
        return best.encoding if best and content.decode(best.encoding) else None
    return None


def _plain_lines(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def csv_safe(text: str) -> str:
    """A cell for exported CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if runs and not _NUMBER.fullmatch(text) else text


def _unmarked_encoding(content: bytes) -> str:
    """UTF-16 without a mark shows in the zero half of every Latin letter and digit."""
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def write_atomically(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    with replacing(path) as draft:
        draft.write_bytes(content)


def stamp(path: Path) -> tuple[int, ...] | None:
    """Changes when the file is written or replaced. None if it is not there."""
    with suppress(OSError):
        found = path.stat()
        return found.st_mtime_ns, found.st_size, found.st_ino
    return None
