"""The names of a project's report files, and how they are written."""

import hashlib
import re

INDEX = "index.html"


def page_of_id(run_id: str) -> str:
    return f"runs/{run_id}.html"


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
