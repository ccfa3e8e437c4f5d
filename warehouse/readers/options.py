"""The settings that resolve what a file leaves ambiguous."""

from typing import Literal

from pydantic import field_validator

from ...options import Options

Frequency = Literal["daily", "monthly", "quarterly", "annual"]


class ReadOptions(Options):
    """What a data file leaves ambiguous. A reader that needs one of these stops and names it."""

    encoding: str | None = None  #: The code page of a text file, such as cp1250.
    decimal: Literal[".", ","] | None = None  #: The decimal mark, where numbers such as 1,234 leave it open.
    day_first: bool | None = None  #: Whether 03/04/2020 is 3 April rather than March 4.
    sheet: str | None = None  #: The name of the one sheet of a workbook to read.
    #: What a date stands for, where the spacing of the dates does not tell.
    frequency: Frequency | None = None
    #: Which to keep of two values for one period in one vintage.
    duplicates: Literal["first", "last"] | None = None

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"'{encoding}' is not an encoding. Try cp1250, cp1251 or cp1252") from None
        return encoding
