"""Rules on the source that the import linter cannot state."""

import ast
from collections import Counter
from pathlib import Path

from roundcast.disk.source_hash import FOLDERS

ROOT = Path(__file__).parents[1]
FILES = [*ROOT.glob("*.py"), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))]
TREES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8")) for path in FILES}


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_one_file_alone_looks_inside_prefect():
    def imported(tree):
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield from (f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names)

    inside = {
        file
        for file, tree in TREES.items()
        for name in imported(tree)
        if name.startswith("prefect") and (name.startswith("prefect.server") or "._" in name)
    }
    assert inside == {"deploy/internals.py"}
