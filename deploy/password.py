"""The service's password: the one in the environment, or else one that is made once and kept in the project.

The file has the rights of the warehouse, so whoever may read the forecasts there may also use the service.
"""

import os
import secrets
from pathlib import Path

from ..disk.atomic import write_atomically
from ..messages.errors import InputError
from ..project.location import Location

VARIABLE = "ROUNDCAST_PASSWORD"


def read(location: Location) -> str:
    """The password. It is empty if none is set and the project has never been served."""
    if chosen := os.environ.get(VARIABLE):
        return _checked(chosen, VARIABLE)
    path = _file(location)
    kept = path.read_text(encoding="utf-8-sig", errors="replace").strip() if path.exists() else ""
    return kept and _checked(kept, f"The password in {path}")


def read_or_make(location: Location) -> str:
    """The password, made now if there is none. The service calls this once it has claimed the project."""
    if not read(location):
        write_atomically(_file(location), f"{secrets.token_hex(16)}\n".encode())
    return read(location)


def whereabouts(location: Location) -> str:
    """Where the password is kept. Messages say only this, since they end up in logs."""
    return f"the variable {VARIABLE}" if os.environ.get(VARIABLE) else f"the file {_file(location)}"


def _checked(text: str, place: str) -> str:
    if not (len(text) >= 8 and text.isascii() and text.isprintable() and text == text.strip()):
        raise InputError(f"{place} needs at least 8 ASCII characters, with no space at either end.")
    return text


def _file(location: Location) -> Path:
    return location.state / "password"
