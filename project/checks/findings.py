"""What a check has found so far."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from ...errors import RoundcastError

Result = TypeVar("Result")


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def attempt(self, step: Callable[..., Result], *arguments: object, place: str = "") -> Result | None:
        """The step's result, or None with its error kept as faults, so that the check goes on."""
        try:
            return step(*arguments)
        except RoundcastError as error:
            for line in str(error).splitlines():
                self.faults.append(line if line.startswith(place) else f"{place}, {line}")
            return None

    def gather(self, faults: Iterable[str]) -> None:
        """Keep the faults that a generator yields, and the error that may end it."""
        self.attempt(self.faults.extend, faults)
