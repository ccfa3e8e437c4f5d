"""The names of a project's report files. The server needs them too, and has no use for pandas."""

import hashlib
import re

INDEX = "index.html"
SERVED_AT = "/reports"  # where the service shows the folder
LOG_OUT = "log-out"  # under that address


def page_of_id(run_id: str) -> str:
    return f"runs/{run_id}.html"


def page_for_staff(run_id: str) -> str:
    """A published run with its comparisons against other drafts."""
    return f"drafts/{run_id}.html"


def page_as_it_was(address: str) -> str:
    """Where the page of a lost run is kept, if it cannot be rendered again."""
    return f"lost/{address.rpartition('/')[2]}"


def workbook_of_id(run_id: str) -> str:
    return f"runs/{run_id}.xlsx"


def page_of_drafts(name: str) -> str:
    return f"drafts/{page_of_name(name)}"


def page_of_name(name: str) -> str:
    """Such as ``2026Q3.html`` or ``2026Q3--oil.html``.

    A name that not every file system could hold, or tell from another, is simplified and given a hash.
    """
    stem = name.replace("/", "--")
    plain = re.fullmatch(r"(\d{4}Q\d|[a-z0-9_.@/-]){1,100}", name) and "--" not in name and name != "index"
    if not plain:
        digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
        stem = f"{re.sub(r'[^A-Za-z0-9_.@-]+', '-', stem)[:80]}-{digest}"
    return f"{stem}.html"
