"""An address's query may hold a secret under any name, so none is stored or shown.

A tag stands in for it from the moment that the settings are read: ``https://host/cpi.csv?hidden-4f9c1a07e2``.
The tag tells one query from another. Only the process that read the real address can turn the tag back into it.
"""

import json
import re
import tomllib
from collections.abc import Iterable
from functools import cache
from hashlib import pbkdf2_hmac
from urllib.parse import quote, quote_plus, unquote, unquote_plus

TAG = re.compile(r"\?hidden-[0-9a-f]{10}(?:&\{key\})?")
_USER = re.compile(r"(?<=://)[^/?\s]*@")
_HARMLESS = re.compile(rf"{TAG.pattern}|\?[\w-]+=\{{key\}}|\?(?:\s[^=]*)?")  # the last ends a question
_TOML_TEXT = re.compile(
    r'''"""(?:[^\\]|\\[\s\S])*?"{3,5}|\'{3}[\s\S]*?\'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*'''
)
_STRAY_QUERY = re.compile(r"[?&][\w-]+=(?!\{key\})\S.*")
_LONG = 8  # characters of a value, from which a comment that holds it is taken to quote it
_ROUNDS = 10_000  # of the hash, which make it slow to try guesses against a tag

_real: dict[str, str] = {}  # kept out of the settings, since those are pickled into the cache


@cache
def hidden(text: str) -> str:
    """An address, or a text that ends in one, with a tag in place of its query and of any ``user:password``."""
    scheme, sign, rest = text.partition("://")
    place, _, query = rest.partition("?")
    place = scheme + sign + place
    if not _USER.search(place) and _HARMLESS.fullmatch(f"?{query}"):
        return text
    tag = pbkdf2_hmac("sha256", text.encode(errors="replace"), b"roundcast", _ROUNDS).hex()[:10]
    shown = f"{_USER.sub('', place)}?hidden-{tag}{'&{key}' if '{key}' in text else ''}"
    _real[shown] = text
    return shown


def revealed(address: str) -> str:
    """The real address, with whatever follows the tag. One that this process has not read keeps its tag."""
    if tag := TAG.search(address):
        shown = address[: tag.end()]
        return _real.get(shown, shown) + address[tag.end() :]
    return address


def hidden_in_settings(text: str) -> str:
    """TOML with every address hidden, in its strings and in its comments."""
    long_values = {
        value
        for token in _TOML_TEXT.findall(text)
        if hidden(address := _string(token)) != address
        for value in values_of(address)
        if len(value) >= _LONG
    }

    def mended(match: re.Match[str]) -> str:
        if match[0].startswith("#"):
            return masked(_STRAY_QUERY.sub("***", hidden(match[0])), long_values)
        value = _string(match[0])
        return match[0] if hidden(value) == value else json.dumps(hidden(value), ensure_ascii=False)

    return _TOML_TEXT.sub(mended, text)


def values_of(address: str) -> set[str]:
    """The values in an address's query, in each spelling in which a server may quote them back."""
    pairs = (pair.partition("=") for pair in re.split("[&;#]", address.partition("?")[2]))
    written = {value if sign else name for name, sign, value in pairs} - {"", "{key}"}
    plain = {decode(value) for value in written for decode in (unquote, unquote_plus)}
    return written | plain | {encode(value, safe="") for value in plain for encode in (quote, quote_plus)}


def masked(text: str, values: Iterable[str]) -> str:
    """A short value is masked only as a whole word, or little of the text would be left."""
    for value in sorted(filter(str.strip, values), key=len, reverse=True):
        pattern = re.escape(value) if len(value) >= _LONG else rf"(?<![^\W_]){re.escape(value)}(?![^\W_])"
        text = re.sub(pattern, "***", text)
    return text


def _string(token: str) -> str:
    """The value of a string that may hold an address. A faulty one is left for the settings' reader to refuse."""
    try:
        return tomllib.loads(f"text = {token}")["text"] if "://" in token or "\\" in token else ""
    except tomllib.TOMLDecodeError:
        return ""
