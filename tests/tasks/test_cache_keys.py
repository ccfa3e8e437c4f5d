"""A key changes with any of our source and with any content, and with nothing else."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import roundcast
from roundcast.disk import source_hash
from roundcast.models.preparation import SeriesOptions
from roundcast.tasks.caching import fingerprint

PACKAGE = Path(roundcast.__file__).parent
EDIT_AFTER_IMPORT = """
import sys, roundcast
with open("roundcast/messages/rounding.py", "a") as file:
    file.write(sys.argv[1])
from roundcast.tasks.caching.fingerprint import cache_key, versions
print(versions()["code"], cache_key(versions))
"""


def copy_of_the_package(folder):
    skipped = shutil.ignore_patterns(".*", "tests", "demo", "build", "docs", "*.gz")
    return shutil.copytree(PACKAGE, folder / "roundcast", ignore=skipped)


def test_an_edit_to_any_kind_of_source_changes_the_hash(tmp_path, monkeypatch):
    package = copy_of_the_package(tmp_path)
    hashes = [source_hash.hash_source()]
    monkeypatch.setattr(source_hash, "__file__", str(package / "disk" / "source_hash.py"))
    (package / "models" / ".#density.py").symlink_to("an editor's lock")
    assert source_hash.hash_source() == hashes[0]

    files = [package / "notebook.py", *package.glob("*/__init__.py")]
    files += [next(package.rglob(f"*.{ending}")) for ending in ("lark", "sql", "html", "css", "js")]
    for file in files:
        file.write_bytes(file.read_bytes() + b"\n")
        hashes.append(source_hash.hash_source())
    assert len(set(hashes)) == len(files) + 1


def test_a_process_keeps_the_hash_that_it_imported_and_shares_no_key_across_an_edit(tmp_path):
    copy_of_the_package(tmp_path)

    def process(edit):
        command = [sys.executable, "-c", EDIT_AFTER_IMPORT, edit]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    codes, keys = zip(process(""), process("# edited"), process(""), strict=True)
    assert codes[0] == codes[1] != codes[2]
    assert len(set(keys)) == 3


def test_a_key_is_the_same_in_another_process():
    value = (
        "{'a': {'x', 'y', 'z'}, 'b': pd.DataFrame({'s': ['p', None]}, pd.period_range('2020Q1', periods=2))}"
    )
    code = f"import pandas as pd; from {fingerprint.__name__} import *; print(fingerprint({value}))"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    frame = pd.DataFrame({"s": ["p", None]}, pd.period_range("2020Q1", periods=2))
    assert other.strip() == fingerprint.fingerprint({"a": {"z", "y", "x"}, "b": frame})


def test_any_difference_in_content_changes_a_key():
    frame = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]}, pd.period_range("2020Q1", periods=2))
    frames = [
        frame,
        frame + 1e-15,
        frame.iloc[::-1],
        frame.set_axis(["b", "a"], axis=1),
        frame.set_axis(frame.index + 1),
        frame.astype({"a": int}),
        frame.reset_index(drop=True),
        *(
            pd.DataFrame({"text": pd.array(cells, dtype="str"), "n": [1, 2]})
            for cells in (
                ["a", "b"],
                ["ab", ""],
                ["a\0", "b"],
                ["a", "\0b"],
                ["a", "nan"],
                ["a", None],
                ["a", ""],
            )
        ),
    ]
    others = [1, 1.0, "1", True, None, [1], [[1]], ["a", "b"], ["ab"], np.zeros((2, 3)), np.zeros((3, 2))]
    values = [*frames, *others, SeriesOptions(), SeriesOptions(adjust="stl")]
    assert len(set(map(fingerprint.fingerprint, values))) == len(values)
