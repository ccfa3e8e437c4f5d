"""The scripts of our pages. A page's policy names them by their hashes, so that a browser runs no other."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files

from markupsafe import Markup


def inline(name: str) -> Markup:
    """The element that holds this file of ``templates``."""
    return Markup("<script>{}</script>").format(Markup(_sources()[name]))


def allowed() -> Markup:
    digests = (b64encode(sha256(source.encode()).digest()).decode() for source in _sources().values())
    return Markup(" ".join(f"'sha256-{digest}'" for digest in digests) or "'none'")


@cache
def _sources() -> dict[str, str]:
    templates = sorted((files(__package__) / "templates").iterdir(), key=lambda file: file.name)
    return {file.name: file.read_text(encoding="utf-8") for file in templates if file.name.endswith(".js")}
