"""Does a tune on a component or a driver name one, in terms that it can take?"""

from collections.abc import Mapping
from difflib import get_close_matches

from ...messages.errors import listing, suggest
from ...models.components import Component
from ..folder import Project
from ..inputs.basket import headline_alone
from ..judgment.drivers import Drivers, gives_a_price
from ..judgment.entries import TuneEntry
from ..settings import Settings


def tunable_components(project: Project) -> Mapping[str, Component]:
    return project.components or headline_alone(project.settings)


def price_fault(project: Project, entry: TuneEntry) -> str:
    """Empty if there is none."""
    if entry.component and entry.component not in (components := tunable_components(project)):
        return f"there is no component '{entry.component}'. {_nearest(entry.component, components)}"
    return _driver_fault(entry.driver, entry, project.settings) if entry.driver else ""


def _nearest(name: str, components: Mapping[str, Component]) -> str:
    """An office's items go by codes, so people reach for their descriptions."""
    wanted = name.lower().replace("_", " ")
    described = {code: node.description.lower() for code, node in components.items() if node.description}
    matches = [code for code, words in described.items() if wanted in words] or [
        code
        for code, words in described.items()
        if get_close_matches(wanted, [words, *words.split()], 1, 0.8)
    ]
    if not matches or get_close_matches(name.lower(), map(str.lower, components), 1, 0.8):
        return suggest(name, components)
    matches.sort(key=lambda code: len(described[code]))
    return f"Did you mean {listing([f'{code!r} ({components[code].description})' for code in matches], 4)}?"


def _driver_fault(name: str, entry: TuneEntry, settings: Settings) -> str:
    names = Drivers.of(settings).series
    if name not in names:
        return f"there is no driver '{name}'. {suggest(name, names)}"
    if not gives_a_price(entry, settings):
        return ""
    if len(names[name]) > 1 and not entry.relative:
        return (
            f"'{name}' stands for {listing(names[name])}, which have no one level. "
            "Tune one of them, or write relative = true and give how many percent dearer they all are."
        )
    if entry.transform != "level" and (entry.relative or entry.transform != "log"):
        return f"'{name}' takes its level here, or a percentage to add. Remove transform."
    return ""
