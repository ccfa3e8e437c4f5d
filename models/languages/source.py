"""A model's text, with the file and line that each of its lines came from."""

from collections.abc import Sequence
from dataclasses import dataclass

from lark import Token

from ...messages.errors import InputError


class Fault(InputError):
    """Something wrong at a token or a line of the text in hand, or in the whole of it if that line is 0."""

    def __init__(self, at: Token | int, message: str) -> None:
        super().__init__(message)
        self.line = at if isinstance(at, int) else at.line or 0


@dataclass(frozen=True)
class Source:
    """``origins`` has a (file, line) for each line of expanded text, and is empty without macros."""

    name: str
    text: str
    origins: Sequence[tuple[str, int]] = ()

    def place(self, line: int) -> str:
        """A line of the expanded text as the user knows it: "line 3", or "line 3 of rules.mod"."""
        file, line = self._origin(line)
        return f"line {line}" if file == self.name else f"line {line} of {file}"

    def at(self, line: int) -> str:
        """The file and the line."""
        return "{}, line {}".format(*self._origin(line))

    def error(self, fault: Fault) -> InputError:
        return InputError(f"{self.at(fault.line) if fault.line else self.name}: {fault}")

    def _origin(self, line: int) -> tuple[str, int]:
        return self.origins[min(line, len(self.origins)) - 1] if self.origins else (self.name, line)


def excerpt(text: str) -> str:
    """The start of some text, on one line and short enough to quote in a message."""
    words = " ".join(text[:200].split())
    return words if len(words) <= 50 else words[:47] + "..."
