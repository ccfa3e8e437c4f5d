"""Slips that show in the text of a judgment file, or in its name."""

import pandas as pd
import pytest

from roundcast.messages.errors import InputError
from roundcast.project.checks.references import require_sound
from roundcast.project.files import parse_toml
from roundcast.project.folder import Project
from roundcast.project.judgment.entries import JudgmentFile

TUNE = '[[tune]]\nvariable = "i"\nshock = "e_i"\nvalues = {}\n'


@pytest.mark.parametrize(
    "values",
    ["[-0,8]", "[3,75]", "[0,05]", "[1,5, 2,5]", "[1.5, 2,5]", "[-0,8,1]", "[ 3,5, ]", "[\n1,5,\n2,5]"],
)
def test_a_decimal_comma_is_refused(values):
    with pytest.raises(InputError, match=r"j.toml, line [45]: .* decimal comma. Write -?\d\.\d+ for one"):
        parse_toml(TUNE.format(values), "j.toml", JudgmentFile)


@pytest.mark.parametrize("values", ["[3, 75]", "[1,2,3]", "[1.5,2.5]", "[1,2.5]", "[1, 2]  # values = [1,2]"])
def test_commas_between_values_are_not(values):
    text = TUNE.format(values) + 'reason = "Not values = [0,8], # nor std = 0,5"'
    assert len(parse_toml(text, "j.toml", JudgmentFile).tune[0].values) > 1


def write(folder, name):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(TUNE.format("[3.5]"))


@pytest.mark.parametrize(
    "name",
    [
        *("judgment/2026q3.toml", "judgment/2026-Q3.toml", "judgment/Q3 2026.toml", "judgment/26Q3.toml"),
        *(
            "judgment/2026Q3.toml.txt",
            "judgment/2026Q3",
            "judgment/2026Q3/oil.toml",
            "judgment/Standing.toml",
        ),
        *("judgement/2026Q3.toml", "2026Q3.toml", "scenario/oil.toml", "scenarios/rate.txt"),
    ],
)
def test_a_misnamed_file_stops_its_round(tinyland, name):
    write(tinyland, name)
    with pytest.raises(InputError, match=f"{name}: no round reads this file"):
        require_sound(Project.read(tinyland), pd.Period("2026Q3"))


def test_other_rounds_files_and_those_set_aside_stop_nothing(tinyland):
    for name in ("2025q1.toml", "2026Q3.toml.bak", "README.md", "archive/2026Q3.toml", "../2026Q3-oil.toml"):
        write(tinyland, f"judgment/{name}")
    require_sound(Project.read(tinyland), pd.Period("2026Q3"))
    with pytest.raises(InputError, match=r"2025q1\.toml"):
        require_sound(Project.read(tinyland), pd.Period("2025Q1"))
