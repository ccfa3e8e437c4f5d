"""The JSON schemas from which the UI draws its forms, with the project's own choices in the dropdowns."""

from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from ..project.folder import ProjectFiles
from ..project.location import Location
from ..results.runs import project_of
from .scenario_form import ANY_SHOCK, COMPONENT, LATEST, NONE, ScenarioForm, choice

Schema = dict[str, Any]


def schemas(location: Location) -> dict[str, Schema]:
    """By deployment."""
    runs = location.warehouse.runs()
    names = runs.sort_values("name", ascending=False).drop_duplicates(["kind", "name"])
    rounds, scenarios = (list(names.loc[names["kind"] == kind, "name"]) for kind in ("round", "scenario"))
    forecast = {"type": "string"} | ({"enum": rounds + scenarios} if rounds else {})
    return {
        "scenario": _scenario(location, rounds, scenarios),
        "compare": _form(old=forecast | {"title": "Old"}, new=forecast | {"title": "New"})
        | {"required": ["old", "new"]},
        "round": _form(
            quarter=_text("Quarter", "The first forecast quarter, such as 2026Q3. Leave empty for this one."),
            as_of=_text("Data cutoff", "Such as 2026-08-15. Leave empty for the project's cutoff day."),
        ),
    }


def stamp(location: Location) -> list[int]:
    """Changes when a run is stored, or a scenario file comes or goes."""
    times = []
    for path in (*location.state.glob("*-snapshot.duckdb"), location.root / "scenarios"):
        with suppress(FileNotFoundError):
            times.append(path.stat().st_mtime_ns)
    return times


def _scenario(location: Location, rounds: list[str], scenarios: list[str]) -> Schema:
    schema = ScenarioForm.model_json_schema(ref_template="#/definitions/{model}")
    cards = schema["definitions"] = schema.pop("$defs")
    saved = [PurePosixPath(file).stem for file in ProjectFiles(location.root).scenario_files()]
    schema["properties"]["baseline"]["enum"] = [LATEST, *rounds, *scenarios]
    schema["properties"]["saved"]["enum"] = [NONE, *saved]
    cards["TuneCard"]["title"], cards["ParameterCard"]["title"] = "Tune", "Parameter change"
    if rounds:  # a scenario runs on its baseline's model, whatever the folder holds by now
        run = location.warehouse.load_run(rounds[0], ["variables"])
        project, rows = project_of(run, location), list(run.tables["variables"].itertuples())
        model, headline = project.model(), project.settings.report.headline
        rows.sort(key=lambda row: row.variable not in headline)
        entries = [(row.role, choice(row.variable, row.description)) for row in rows]
        nodes = project.settings.components
        leaves = sorted(set(nodes) - {node.parent for node in nodes.values()})
        tune = cards["TuneCard"]["properties"]
        tune["variable"]["enum"] = [*(text for _, text in entries), *(COMPONENT + name for name in leaves)]
        tune["shock"]["enum"] = [ANY_SHOCK, *(text for role, text in entries if role == "shock")]
        cards["ParameterCard"]["properties"]["parameter"]["enum"] = [
            f"{choice(name, model.describe(name))}: {value:g} in {rounds[0]}"
            for name, value in model.parameters.items()
        ]
    for part in (schema, *cards.values()):
        _in_order(part)
    return schema


def _form(**fields: Schema) -> Schema:
    return _in_order({"type": "object", "properties": fields})


def _text(title: str, description: str) -> Schema:
    return {"type": "string", "title": title, "description": description}


def _in_order(schema: Schema) -> Schema:
    """Prefect's database does not keep the order of keys."""
    schema.pop("additionalProperties", None)
    for position, (name, field) in enumerate(schema["properties"].items()):
        schema["properties"][name] = field | {"position": position}
    return schema
