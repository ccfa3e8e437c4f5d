"""Files are private, or open to a team's group, whatever the umask. They are replaced whole, and can be read-only."""

import lzma
import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import roundcast as rc

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX rights")
OLD_WAREHOUSE = Path(__file__).parents[1] / "warehouse" / "format_2" / "warehouse.duckdb.xz"
TEAM, ANN, BOB = 61000, 61001, 61002  # numbers that need no accounts


@pytest.fixture
def folder():
    """A project with an earlier release's warehouse, open to all, in a place that other accounts can reach."""
    before = os.umask(0o022)
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        (state := Path(name, "project", ".roundcast")).mkdir(parents=True)
        (state / "warehouse.duckdb").write_bytes(lzma.decompress(OLD_WAREHOUSE.read_bytes()))
        yield state.parent
    assert os.umask(before) == 0o022, "the umask was changed for good"


def everything(folder):
    return [folder, *folder.rglob("*")]


def open_to_others(folder):
    return [path for path in everything(folder) if path.stat().st_mode & 0o077]


def as_user(user, *arguments, groups=()):
    """Python as that user, with the strictest umask. Only root can be another, and only if Python is open to it."""
    options = {"capture_output": True, "text": True, "umask": 0o077, "cwd": "/"}
    options["env"] = os.environ | {"HOME": "/nonexistent", "USER": f"user{user}"}
    if os.geteuid() == 0:
        options |= {"user": user, "group": user, "extra_groups": list(groups)}
    try:
        subprocess.run([sys.executable, "-c", "import roundcast"], check=True, **options)
    except (PermissionError, subprocess.CalledProcessError):
        pytest.skip("Python or the source is closed to other accounts")
    return subprocess.run([sys.executable, "-m", "roundcast", *map(str, arguments)], **options)


def test_a_new_project_is_private_unless_it_is_made_in_a_teams_folder(folder, cli):
    assert cli("init", private := folder.parent / "new" / "private").code == 0
    assert open_to_others(private.parent) == []
    folder.chmod(0o2775)
    assert cli("init", shared := folder / "shared").code == 0
    assert {stat.S_IMODE(path.stat().st_mode) for path in everything(shared)} == {0o2770, 0o660}


def test_a_notebook_closes_an_open_project_and_all_that_it_writes_there(folder):
    assert len(rc.open_project(folder).runs()) and list(folder.glob("backups/*-format2.duckdb"))
    assert open_to_others(folder) == []


def test_what_a_command_writes_elsewhere_is_private_too(folder, cli):
    out = folder.parent / "out"
    assert cli("-p", folder, "export", "2026Q3", "--files", out / "files").code == 0
    assert cli("-p", folder, "backup", out).code == 0
    assert len(everything(out)) > 5 and open_to_others(out) == []
    assert stat.S_IMODE(folder.parent.stat().st_mode) == 0o755


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="only root can act as two accounts")
def test_members_of_a_team_work_on_each_others_files_and_nobody_else_can(folder):
    for path in everything(folder):
        os.chown(path, ANN, ANN)
    os.chown(folder, ANN, TEAM)
    folder.chmod(0o775)
    for user, ingest in ((ANN, 3), (BOB, 1)):
        done = as_user(
            user, "-p", folder, "withdraw", "--ingest", ingest, "--reason", "A trial", groups=[TEAM]
        )
        assert done.returncode == 0, done.stderr
    assert {(path.stat().st_gid, path.stat().st_mode & 0o067) for path in everything(folder)} == {
        (TEAM, 0o060)
    }
    outsider = as_user(BOB, "-p", folder, "runs")
    assert outsider.returncode == 2 and "not readable" in outsider.stderr


@pytest.mark.slow
def test_an_older_warehouse_that_cannot_be_written_is_read_and_backed_up(folder):
    (out := folder.parent / "out").mkdir()
    for path in [*everything(folder), out]:
        if os.geteuid() == 0:
            os.chown(path, ANN, ANN)
        path.chmod(0o700 if path == out else 0o500)
    before = everything(folder)
    assert "published" in as_user(ANN, "-p", folder, "runs").stdout
    assert as_user(ANN, "-p", folder, "backup", out).returncode == 0
    refused = as_user(ANN, "-p", folder, "withdraw", "2026Q3", "--reason", "A trial")
    assert refused.returncode == 2 and "cannot be written" in refused.stderr
    assert everything(folder) == before
    (folder := folder.parent / "restored" / ".roundcast").mkdir(parents=True)
    shutil.copy(*out.iterdir(), folder / "warehouse.duckdb")
    assert "published" in set(rc.open_project(folder.parent).runs()["status"])


def test_a_process_killed_while_it_rewrites_the_settings_leaves_the_old_ones(tmp_path):
    (settings := tmp_path / "roundcast.toml").write_text(old := "[model]\n" + "# A long file\n" * 1000)
    script = f"""
import resource, signal, pathlib
from roundcast.estimation import adoption
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
list(adoption._put_into_effect(adoption.Location(pathlib.Path({str(tmp_path)!r})), (), ("fit.toml",)))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGXFSZ
    assert settings.read_text() == old
