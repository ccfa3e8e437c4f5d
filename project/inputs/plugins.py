"""Where a project's own models live."""

import sys
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

from ...models.timeseries.plugin import Plugin
from ...models.timeseries.suite import Suite


def plugin_code(suite: Suite, root: Path) -> dict[str, str]:
    """A hash of each plugin's package and of the project's own Python files, for the cache key.

    The project's folder joins the import path, last, so that a plugin can live beside the settings.
    """
    hashes = {}
    for model in suite.models.values():
        if not isinstance(model, Plugin):
            continue
        if str(root) not in sys.path:
            sys.path.append(str(root))
        spec = find_spec(package := model.path.partition(":")[0].partition(".")[0])
        files = list(root.glob("*.py"))
        files += [Path(spec.origin)] if spec and spec.has_location and spec.origin else []
        beside = [str(path.parent) for path in root.glob("*/__init__.py")]
        for folder in [*beside, *((spec and spec.submodule_search_locations) or [])]:
            files += Path(folder).rglob("*.py")
        hashes[package] = sha256(b"\0".join(path.read_bytes() for path in sorted(set(files)))).hexdigest()
    return hashes
