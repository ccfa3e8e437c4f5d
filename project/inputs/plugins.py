"""Run a project's own models.

No key could hold all that a plugin reads. So nothing that it computes is cached, and its modules are imported
anew each time.
"""

import ast
import os
import sys
import sysconfig
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from importlib import invalidate_caches
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...models.known import Known
from ...models.timeseries.suite import Suite, SuiteResult, run_suite

FILES_READ: set[Path] = set()  # by the plugins of this process, for a preview to watch
_importing = threading.RLock()  # a cluster's worker may run several origins at once
_running = threading.local()


def run_plugins(known: Known, suite: Suite, root: Path) -> SuiteResult:
    with imported_anew(suite, root):
        return run_suite(suite.plugins, known, suite.targets, suite.horizon, suite.seed)


def plugin_hashes(suite: Suite, root: Path) -> dict[str, str]:
    """By model: of its package and of the team's modules that it imports, less comments and docstrings."""
    hashes = {}
    for model, plugin in suite.plugins.items():
        with _importable(root):
            packages = _packages_behind({plugin.package})
        statements = [ast.dump(_parsed(path)) for name in sorted(packages) for path in packages[name]]
        hashes[model] = sha256("\0".join(statements).encode()).hexdigest()
    return hashes


@contextmanager
def imported_anew(suite: Suite, root: Path) -> Iterator[None]:
    """Inside, the plugins' modules are read from their files. Afterwards Python's modules are as they were."""
    with _importable(root), _noting_files():
        packages = _packages_behind({plugin.package for plugin in suite.plugins.values()})
        FILES_READ.update(path for files in packages.values() for path in files)
        set_aside, loaded = _unload(packages), set(sys.modules)
        # Python would take an edit within the same second, and of the same length, for no edit.
        writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            yield
        finally:
            sys.dont_write_bytecode = writes_none
            new = {name for name in set(sys.modules) - loaded if "." not in name}
            _unload({*packages, *(name for name in new if _source_files(name))})
            sys.modules.update(set_aside)


@contextmanager
def _importable(root: Path) -> Iterator[None]:
    """The project's folder joins the import path, last, so that a plugin can live beside the settings."""
    with _importing:
        path = list(sys.path)
        sys.path.append(str(root))
        invalidate_caches()
        try:
            yield
        finally:
            sys.path[:] = path


def _unload(packages: Collection[str]) -> dict[str, Any]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in packages}


def _packages_behind(plugins: Collection[str]) -> dict[str, list[Path]]:
    """The source files of the packages of ``plugins``, and of all that they import other than libraries."""
    packages: dict[str, list[Path]] = {}
    waiting = list(plugins)
    while waiting:
        if (name := waiting.pop()) not in packages:
            packages[name] = _source_files(name, even_installed=name in plugins)
            waiting += [imported for path in packages[name] for imported in _imports(_parsed(path))]
    return {name: files for name, files in packages.items() if files}


def _source_files(package: str, even_installed: bool = False) -> list[Path]:
    """There are none of an installed library, or of a package with compiled code, which cannot load twice."""
    try:
        spec = None if package in ("roundcast", "__main__") else find_spec(package)
    except ValueError:  # a module that was made in memory
        return []
    if spec is None:
        return []
    places = [Path(folder) for folder in spec.submodule_search_locations or ()]
    if not places and spec.has_location and spec.origin:
        places = [Path(spec.origin)]
    if not even_installed and any(map(_is_installed, places)):
        return []
    files = [path for place in places for path in (place, *sorted(place.rglob("*")))]
    if any(path.name.endswith(tuple(EXTENSION_SUFFIXES)) for path in files):
        return []
    return [path for path in files if path.suffix == ".py" and path.is_file()]


def _is_installed(path: Path) -> bool:
    in_python = path.is_relative_to(sysconfig.get_path("stdlib"))
    return in_python or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _parsed(path: Path) -> ast.Module:
    """Without its docstrings. A fault in the file is reported when it is imported."""
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return ast.Module([], [])
    for node in ast.walk(tree):
        has_body = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if has_body and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
            del node.body[0]  # type: ignore[attr-defined]
    return tree


def _imports(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


@contextmanager
def _noting_files() -> Iterator[None]:
    _hear_of_opened_files()
    opened = _running.opened = set[str]()
    try:
        yield
    finally:
        _running.opened = None
        FILES_READ.update(path for path in map(Path, opened) if not _is_installed(path) and path.is_file())


@cache  # since a hook cannot be removed
def _hear_of_opened_files() -> None:
    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (opened := getattr(_running, "opened", None)) is not None:
            name, _, flags = arguments
            if not flags & (os.O_WRONLY | os.O_RDWR):
                with suppress(TypeError):  # a descriptor in place of a name
                    opened.add(os.path.abspath(os.fsdecode(name)))

    sys.addaudithook(hear)
