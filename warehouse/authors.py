"""Who did something."""

import getpass

from ..messages.errors import InputError

LONGEST = 80


def author(given: str = "") -> str:
    """The name given, or else the system's user. It is a record, not a proof of identity."""
    name = " ".join(given.split())
    if len(name) > LONGEST or not name.isprintable():
        raise InputError(f"{name[:LONGEST]!r} cannot be an author. Give a name of up to {LONGEST} letters.")
    try:
        return name or getpass.getuser()
    except (KeyError, OSError):  # a container may run under a number that has no name
        return "unknown"
