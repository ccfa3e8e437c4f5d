import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from roundcast.disk.source_hash import FOLDERS

ROOT = Path(__file__).parents[1]


def test_the_wheel_misses_no_module_or_data_file(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "demo")
    )
    build = f"from setuptools.build_meta import build_wheel; build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    packed = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())

    files = [*source.glob("*.py"), *(path for folder in FOLDERS for path in (source / folder).rglob("*"))]
    wanted = {f"roundcast/{path.relative_to(source).as_posix()}" for path in files if path.is_file()}
    # Container and service files are used from a checkout.
    assert {name for name in wanted - packed if name.endswith(".py") or "/deploy/" not in name} == set()
    assert not [name for name in packed if "/tests/" in name or "/benchmarks/" in name]


def test_every_list_of_the_packages_folders_is_whole():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(FOLDERS)
    let_in = {line.split("/")[0] for line in (ROOT / ".dockerignore").read_text().split()}
    assert {f"!{folder}" for folder in FOLDERS} <= let_in
    assert set(FOLDERS) <= set((ROOT / "Makefile").read_text().split())
