"""Judgment and scenarios under a name that no round reads."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..folder import STANDING, judgment_file

ROUND_FILE = re.compile(r"judgment/((?:19|20|21)\d\dQ[1-4])\.toml")
_QUARTER = re.compile(
    r"(?P<year>\d{4})[\W_]*q(?P<quarter>[1-4])|q?(?P<before>[1-4])(?:q|[\W_])+(?P<after>\d{4})", re.IGNORECASE
)
_FOLDERS = {r"judge?ments?": "judgment", r"scenarios?": "scenarios"}
_SET_ASIDE = ("~", ".bak", ".old", ".off", ".orig", ".swp")
_LIKE_TOML = ("", ".tml", ".tom", ".txt", ".yaml", ".yml")


class Misnamed(NamedTuple):
    """``quarter`` is the round that the name points to, if any."""

    name: str
    cure: str
    quarter: str = ""

    @property
    def fault(self) -> str:
        return "no round reads this file."

    def may_be_for(self, quarter: pd.Period) -> bool:
        return self.quarter in ("", str(quarter))

    def __str__(self) -> str:
        return f"{self.name}: {self.fault} {self.cure}"


def misnamed_judgment(root: Path) -> Iterator[Misnamed]:
    for path in sorted(root.glob("*.toml")):  # a scenario may lie here, so only the plainest names count
        if _QUARTER.fullmatch(path.stem) or path.stem.lower() in ("standing", "judgment", "judgement"):
            yield _judgment(path.name, path.name)
    for folder in sorted(path for path in root.iterdir() if path.is_dir()):
        for spellings, right in _FOLDERS.items():
            if re.fullmatch(spellings, folder.name, re.IGNORECASE):
                yield from _in_folder(folder, right)


def _in_folder(folder: Path, right: str) -> Iterator[Misnamed]:
    # A folder within is an archive, unless it is named after a round.
    rounds = [path for path in folder.iterdir() if right == "judgment" and _QUARTER.fullmatch(path.name)]
    for path in sorted([*folder.iterdir(), *(file for inner in rounds for file in inner.glob("*"))]):
        name = path.relative_to(folder.parent).as_posix()
        if not _holds_judgment(path):
            continue
        if right == "judgment":
            if name != STANDING and not ROUND_FILE.fullmatch(name):
                yield _judgment(name, path.relative_to(folder).as_posix())
        elif folder.name != right:
            yield Misnamed(name, f"Move it to {right}/.")
        elif path.suffix != ".toml":
            yield Misnamed(name, "End its name in .toml, or in .bak to set it aside.")


def _holds_judgment(path: Path) -> bool:
    if not path.is_file() or path.name.startswith((".", "~", "#")) or path.name.lower().endswith(_SET_ASIDE):
        return False
    if ".toml" in path.name.lower():
        return True
    table = re.compile(rb"^\W*(\[\[(tune|bound)\]\]|\[parameters\]|tunes?:)", re.MULTILINE)
    return path.suffix.lower() in _LIKE_TOML and bool(table.search(path.read_bytes()))


def _judgment(name: str, within: str) -> Misnamed:
    aside = "or end its name in .bak to set it aside."
    if match := _QUARTER.search(within):
        quarter = f"{match['year'] or match['after']}Q{match['quarter'] or match['before']}"
        return Misnamed(name, f"Move its tunes to {judgment_file(quarter)}, {aside}", quarter)
    return Misnamed(
        name, f"Name it after its round, like judgment/2026Q3.toml, or judgment/standing.toml, {aside}"
    )
