import subprocess
import sys

SCRIPT = """
import atexit, os
from roundcast.cli.main import main
atexit.register(os.write, 1, b"a library's remark")
main()
"""


def test_what_a_compiled_library_prints_stays_out_of_the_data(reference):
    command = [sys.executable, "-c", SCRIPT, "model", "steady", reference / "qpm" / "open_economy.mod"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("variable,value") and "remark" not in done.stdout
    assert done.stderr.endswith("a library's remark")
