"""Read what was typed in a form. A mistake is a stop that names its field, so that all are listed at once.

Numbers are typed as text, because the browser's fields for numbers drop a comma and turn 2,5 into 25.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

from ..messages import findings
from ..messages.errors import InputError

SOURCE = "The form"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@contextmanager
def checking() -> Iterator[None]:
    """Ends by raising the mistakes of all the fields read inside it."""
    with findings.gathered():
        yield
        findings.halt()


@contextmanager
def field(*place: str) -> Iterator[None]:
    """A mistake in the block is this field's, and ends only the block."""
    try:
        yield
    except InputError as error:
        for line in str(error).splitlines():
            mistake(line, *place)


def mistake(text: str, *place: str) -> None:
    findings.stop(", ".join([SOURCE, *place]), text, "")


def typed(value: object) -> str:
    return "" if value is None else str(value).strip()


def number(text: str) -> float:
    """With a decimal point or a decimal comma."""
    word = text.strip().replace("\N{MINUS SIGN}", "-")
    if _THOUSANDS.fullmatch(word):
        raise InputError(
            f"'{word}' has two readings. Write {word.replace(',', '.')} or {word.replace(',', '')}."
        )
    if not (_NUMBER.fullmatch(word) and math.isfinite(value := float(word.replace(",", ".")))):
        raise InputError(f"'{word[:60]}' is not a number. Write one like 2.5, with no unit.")
    return value


def numbers(text: str) -> list[float]:
    """Numbers separated by spaces or semicolons. A lone "2,5" is refused, since it may be one number or two."""
    words = [word for word in re.split(r",?\s+|;", text) if word]
    values = [number(word) for word in words]
    if len(words) == 1 and "," in (word := words[0]):
        raise InputError(
            f"'{word}' has two readings. Write {word.replace(',', '.')} for one number, or "
            f"{word.replace(',', ' ')} for two."
        )
    return values


def whole_number(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise InputError(f"'{text[:60]}' is not a whole number. Write it in digits alone, like 1000.")
    return int(text)
