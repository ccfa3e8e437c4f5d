"""Where a project keeps things. Light enough for commands that need no settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..permissions import protect, protect_all

if TYPE_CHECKING:
    from ..warehouse.store import Warehouse

SETTINGS = "roundcast.toml"


@dataclass(frozen=True)
class Location:
    root: Path

    @classmethod
    def of(cls, folder: Path | str) -> "Location":
        """The project in ``folder``. Its warehouse alone is enough to read and replay runs."""
        location = cls(Path(folder).resolve())
        if not ((location.root / SETTINGS).is_file() or location.warehouse.path.is_file()):
            raise InputError(
                f"{location.root} holds no {SETTINGS}. Name a project with -p DIR, or start one with "
                "'roundcast init DIR'."
            )
        location.protect()
        return location

    def protect(self) -> None:
        """Close the project to other accounts, however it was made or copied."""
        protect(self.root, like=self.root)
        for folder in (self.state.resolve(), self.reports, self.backups):
            protect_all(folder, like=self.root)

    @property
    def state(self) -> Path:
        return self.root / ".roundcast"

    @property
    def cache(self) -> Path:
        return self.state / "cache"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def backups(self) -> Path:
        return self.root / "backups"

    @property
    def warehouse(self) -> "Warehouse":
        # Late, so that a command can start its server before pandas loads.
        from ..warehouse.store import Warehouse

        return Warehouse(self.state / "warehouse.duckdb")
