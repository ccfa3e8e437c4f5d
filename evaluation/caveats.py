"""An evaluation's own findings. Those of its origins are only counted here, and listed in a table."""

from collections.abc import Iterator

from ..messages.errors import listing
from ..messages.findings import Finding
from ..project.folder import Project
from ..project.location import SETTINGS
from ..runs.tables.evaluation import FAILURES, ORIGIN_FINDINGS, OUTSIDE
from ..runs.tables.schema import Tables
from .closing import late_cutoffs
from .failures import ALL
from .origins import Origins


def caveats(project: Project, record: Tables, origins: Origins) -> Iterator[Finding]:
    yield from _hindsight(origins)
    yield from failed_origins(record)
    yield from late_cutoffs(record, origins.actual_paths)
    for name in project.settings.evaluation.outside:
        if name not in set(record[OUTSIDE]["model"]):
            place = f"{SETTINGS}, evaluation.outside.{name}"
            yield Finding(
                "warning", place, "Its file has no forecast from these origins.", "Check its path and series."
            )
    yield from found_at_origins(record, len(origins.jobs))


def failed_origins(record: Tables) -> Iterator[Finding]:
    for model, failed in record[FAILURES].groupby("model", sort=False):
        who, count = "Every model" if model == ALL else f"'{model}'", failed["origin"].nunique()
        first, reason = failed[["origin", "message"]].iloc[0]
        yield Finding("warning", "", f"{who} failed at {count} of the origins, first in {first}: {reason}")


def _hindsight(origins: Origins) -> Iterator[Finding]:
    if origins.actual_paths:
        text = (
            "This evaluation is in sample. It tests the equations, not the forecasts, and is no track record."
        )
        yield Finding("warning", "", text)
    elif seen := origins.seen_by_estimates:
        yield Finding(
            "warning",
            ", ".join(seen),
            f"These parameters were estimated on data to {max(seen.values())}, so the structural model has seen "
            "what it forecasts. This evaluation is in sample, and is no track record.",
            "For a fair test, give the parameters priors and run 'roundcast evaluate --reestimate 8'.",
        )


def found_at_origins(record: Tables, count: int) -> Iterator[Finding]:
    findings = record[ORIGIN_FINDINGS]
    for severity, would in (("stop", "stopped"), ("warning", "had warnings")):
        if origins := list(findings.loc[findings["severity"] == severity, "origin"].unique()):
            yield Finding(
                "note",
                "",
                f"A round would have {would} at {len(origins)} of the {count} origins: {listing(origins, 6)}. "
                f"The report's section 'Stops and warnings' and the table {ORIGIN_FINDINGS.name} say why.",
            )
