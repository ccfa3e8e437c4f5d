"""Where a project keeps things. Light enough for commands that need no settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..disk.permissions import protect, protect_all
from ..messages.errors import InputError

if TYPE_CHECKING:
    from ..warehouse.store import Warehouse

SETTINGS = "roundcast.toml"
_TRACES = (
    "backups/warehouse-*.duckdb",
    ".roundcast/warehouse-snapshot.duckdb",
    ".roundcast/*/warehouse-*.duckdb",
    "reports/[12][0-9][0-9][0-9]Q[1-4].html",
    "reports/runs/*.html",
)


@dataclass(frozen=True)
class Location:
    root: Path

    @classmethod
    def of(cls, folder: Path | str) -> "Location":
        """The project in ``folder``. Its warehouse alone is enough to read and replay runs, or a backup to restore."""
        location = cls(Path(folder).resolve())
        if not (
            (location.root / SETTINGS).is_file() or location.warehouse_file.is_file() or location.traces()
        ):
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
    def warehouse_file(self) -> Path:
        return self.state / "warehouse.duckdb"

    @property
    def warehouse(self) -> "Warehouse":
        # Late, so that a command can start its server before pandas loads.
        from ..warehouse.store import Warehouse

        self.require_warehouse()
        return Warehouse(self.warehouse_file)

    def require_warehouse(self) -> None:
        """A project that has lost its warehouse must not pass for a new one, whose pages would replace the old."""
        if not self.warehouse_file.exists() and (traces := self.traces()):
            raise InputError(
                f"{self.warehouse_file} has vanished, though {traces[0].relative_to(self.root).as_posix()} shows that "
                "there was one. Run 'roundcast restore' to put the newest backup in its place, or 'roundcast restore "
                "FILE' for one that you keep elsewhere. To start again with no data and no runs, run "
                "'roundcast restore --empty'."
            )

    def traces(self) -> list[Path]:
        """The files that only a warehouse leaves."""
        return [file for pattern in _TRACES for file in self.root.glob(pattern)]
