"""Keep line numbers through the preparser, by opening each line with a private-use character that numbers it."""

import re

from ....messages.errors import InputError
from ....validation import limits
from ..source import Source

_FIRST = 0xF0000
MARK = "\U000f0000-\U0010ffff"  # as a range in a pattern
_MARK = re.compile(f"([{MARK}])")
LABEL = r"\"[^\"\n]*\"|'[^'\n]*'"
# A hash opens a comment, except in a loop's control name, in 'min#(' and in the old sign '=#' for an exact equation.
_LEXEME = re.compile(
    rf"(?P<label>{LABEL})|(?P<kept>\?[:.]?#+|\bmin#)|(?P<exact>=#|=[ \t]+#(?=[^\n%]*(?:;|\.\.\.)))"
    r"|(?P<block>%\{(?s:.*?)%\}|#\{(?s:.*?)#\}|/\*(?s:.*?)\*/)|(?P<joins>\.\.\..*\n|\\.*\n)|[%#].*"
)
_SPECIAL = "!$;`"  # in a label these are plain text
_HIDE, _SHOW = (str.maketrans(*pair) for pair in ((_SPECIAL, "\1\2\3\4"), ("\1\2\3\4", _SPECIAL)))


class Marks:
    def __init__(self, title: str) -> None:
        self.title, self.origins = title, list[tuple[str, int]]()

    def marked(self, text: str, file: str) -> str:
        """Without comments. A continued line keeps its mark and loses its line break."""
        lines = _MARK.sub(" ", text).split("\n")
        if len(self.origins) + len(lines) > limits.MACRO_LINES:
            raise InputError(
                f"{file}: a model may have {limits.MACRO_LINES:,} lines at most. Is this the right file?"
            )
        first = _FIRST + len(self.origins)
        self.origins += [(file, number) for number in range(1, len(lines) + 1)]
        return _LEXEME.sub(_cleaned, "".join(f"{chr(first + i)}{line}\n" for i, line in enumerate(lines)))

    def origin(self, text: str, position: int) -> tuple[str, int]:
        """Of ``text[position]``."""
        marks = _MARK.findall(text, 0, position)[-1:] or _MARK.findall(text)[:1]
        return self.origins[ord(marks[0]) - _FIRST] if marks else (self.title, 1)

    def error(self, text: str, position: int, message: str) -> InputError:
        file, line = self.origin(text, position)
        return InputError(f"{file}, line {line}: {message}")

    def source(self, text: str) -> Source:
        _, *pieces = _MARK.split(text.replace("\n", " "))
        return Source(
            self.title, "\n".join(pieces[1::2]), [self.origins[ord(mark) - _FIRST] for mark in pieces[::2]]
        )


def unmarked(text: str) -> str:
    return _MARK.sub(" ", text)


def last_mark(text: str, position: int) -> str:
    """That of the line in which ``position`` lies, for text that is cut out there."""
    before = text[max(position - 5000, 0) : position]
    return next((character for character in reversed(before) if ord(character) >= _FIRST), "")


def shown(label: str) -> str:
    """A quoted label as its reader should see it, without the alias that may follow it."""
    return " ".join(re.split(r"!!|\|\|", label[1:-1].translate(_SHOW))[0].split())


def _cleaned(match: re.Match[str]) -> str:
    if match.lastgroup == "block":
        return " " + "".join(_MARK.findall(match[0])[-1:])
    return {"label": match[0].translate(_HIDE), "kept": match[0], "exact": "="}.get(
        match.lastgroup or "", " "
    )
