"""What a scenario may be called. One that was published with its round keeps its name and its page."""

import re
from collections.abc import Iterator

from ..messages.errors import InputError
from ..project.judgment.entries import Scenario
from ..project.location import Location
from ..runs.facts import ScenarioFacts
from ..runs.run import load_run
from ..warehouse.register import Entry, Register


def check_name(location: Location, baseline: str, name: str, scenario: Scenario | None) -> str | None:
    """Returns the run to show in place of a new one, if this very scenario was published under this name."""
    if not re.fullmatch(r"\w[\w .+-]{0,79}", name):
        raise InputError(f"'{name}' cannot name a scenario. Use up to 80 letters, digits, spaces and dashes.")
    register = location.warehouse.register()
    base = register.find(baseline)
    if not base or base.status not in ("published", "superseded"):
        return None
    for original in _run_with_round(location, register, base):
        if original.name != f"{base.name}/{name}":
            continue
        if scenario and _definition(location, original) == scenario.model_dump(
            mode="json", exclude_defaults=True
        ):
            return original.id
        raise InputError(
            f"'{name}' is the name of another scenario, which was published with round {base.name}. Give yours "
            f"a new name, such as '{name}-2'. At the command line, that is the name of its file."
        )
    return None


def check_none_displaced(location: Location, draft: str) -> None:
    """Before a draft is published. Its page and its fan rest on the scenarios that were run with it."""
    register = location.warehouse.register()
    base = register[draft]
    faults = [
        f"The scenario {entry.name} was run again with other contents, as run {entry.id}, and would be published in "
        "place of the one that the draft shows. Withdraw that run, or run the round again."
        for original in _run_with_round(location, register, base)
        for entry in _since_last_copy(location, register, original)
    ]
    if faults:
        raise InputError("\n".join(faults))


def _run_with_round(location: Location, register: Register, base: Entry) -> Iterator[Entry]:
    """A round runs each of its scenario files, so the first run of such a name is the round's."""
    if base.kind != "round":
        return
    first: dict[str, Entry] = {}
    for entry in register.entries.values():
        if entry.kind == "scenario" and entry.parents[:1] == (base.id,):
            first.setdefault(entry.name.partition("/")[2], entry)
    files = load_run(location, base.id, []).facts.files
    for name, entry in first.items():
        if f"scenarios/{name}.toml" in files and entry.status != "withdrawn":
            yield entry


def _since_last_copy(location: Location, register: Register, original: Entry) -> Iterator[Entry]:
    """The later runs of its name that differ from it, newest first."""
    for entry in reversed(register.entries.values()):
        if (entry.name, entry.parents) != (original.name, original.parents) or entry.status == "withdrawn":
            continue
        if entry is original or _definition(location, entry) == _definition(location, original):
            return
        yield entry


def _definition(location: Location, entry: Entry) -> object:
    return load_run(location, entry.id, []).facts_as(ScenarioFacts).scenario.definition
