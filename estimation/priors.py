"""The options of an estimation without a project: from a file of priors, flags, and Dynare's own command."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ConfigDict

from ..disk.textfiles import read_text
from ..messages import findings
from ..messages.errors import InputError, listing
from ..models.languages import ModelReader, model_reader
from ..models.structural.estimate.options import EstimationOptions, PriorOptions
from ..models.structural.filter.prior import split_state
from ..models.structural.model import StructuralModel
from ..models.structural.solve.solution import solve
from ..project.files import parse_toml
from ..validation.options import Options


class _PriorsFile(Options):
    """Other tables are passed over, so that a project's settings can serve."""

    model_config = ConfigDict(extra="ignore")
    estimation: EstimationOptions


def read_options(file: Path | None, **flags: Any) -> EstimationOptions:
    """The file's ``[estimation]`` table, with the flags that are given laid over it."""
    options = parse_toml(read_text(file), str(file), _PriorsFile).estimation if file else EstimationOptions()
    return options.model_copy(update={name: value for name, value in flags.items() if value is not None})


def reader_for(file: Path, parameter_files: Sequence[Path], options: EstimationOptions) -> ModelReader:
    """An estimated parameter needs no value in the files: its start or its prior's centre stands in."""
    try:
        return model_reader(file, parameter_files)
    except InputError:
        centres = {name: _centre(prior) for name, prior in options.priors.items() if name.isidentifier()}
        values = {name: centre for name, centre in centres.items() if centre is not None}
        if not values:
            raise
    reader = model_reader(file, parameter_files, values)
    for name in values:
        with suppress(InputError):
            others = {key: given for key, given in reader.parameters.items() if key != name}
            reader = model_reader(file, parameter_files, others)
    findings.note(file.name, f"the priors stand in for a calibration of {listing(list(reader.parameters))}.")
    return reader


def _with_means(model: StructuralModel) -> list[str]:
    """The observed variables whose steady state is not zero, where the calibration has a single one."""
    try:
        solution = solve(model)
    except InputError:
        return []
    mean, diffuse, *_ = split_state(solution)
    steady = dict(zip(model.variables, solution.P @ mean + solution.k, strict=True))
    return [name for name in model.observed if abs(steady[name]) > 1e-9 and not diffuse.shape[1]]


def _centre(prior: PriorOptions) -> float | None:
    ends = [end for end in prior.support or (prior.lower, prior.upper) if end is not None]
    middle = sum(ends) / 2 if len(ends) == 2 else None
    return next((value for value in (prior.start, prior.mean, middle) if value is not None), None)


def as_dynare_samples(
    model: StructuralModel, data: pd.DataFrame, options: EstimationOptions
) -> tuple[pd.DataFrame, EstimationOptions]:
    """Follow ``first_obs``, ``nobs`` and ``prefilter``. A start or an end in the options outranks the first two."""
    asked, rows = model.sampling, pd.period_range(data.index.min(), data.index.max())
    if not (options.start or options.end) and (asked.get("first_obs", 1) != 1 or "nobs" in asked):
        first = asked.get("first_obs", 1)
        last = first - 1 + asked["nobs"] if "nobs" in asked else len(rows)
        if not 1 <= first <= last <= len(rows):
            raise InputError(
                f"{model.source}: first_obs and nobs in its estimation command do not fit the {len(rows)} rows of "
                "the data. Correct them, or give --start and --end."
            )
        start, end = (str(rows[int(position) - 1]) for position in (first, last))
        findings.note(model.source, f"by first_obs and nobs, the data run from {start} to {end}.")
        options = options.model_copy(update={"start": start, "end": end})
    if asked.get("prefilter"):
        if names := _with_means(model):
            raise InputError(
                f"{model.source}: prefilter takes the means out of the data, but the model gives one to "
                f"{listing(names)}. Remove prefilter from the estimation command, or the constants."
            )
        findings.note(model.source, "by prefilter, each series is taken less its mean.")
        data = data - data.loc[options.start : options.end].mean()
    return data, options
