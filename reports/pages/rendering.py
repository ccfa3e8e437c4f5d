"""Blocks as HTML. Jinja escapes every text; only our own markup and SVG are marked safe."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ...warehouse.runs import StoredRun
from ..blocks import Chart, Section, Table
from ..wording import legible, number
from . import lineage

KINDS = {
    "round": "Projection round",
    "scenario": "Scenario",
    "comparison": "Comparison",
    "monitor": "Between rounds",
    "evaluation": "Forecast evaluation",
}
Rendered = list[tuple[str, str]]  # each section's title and HTML


def render(sections: Sequence[Section], draw: Callable[[Chart], str]) -> Rendered:
    """``draw`` gives a chart's SVG."""
    template = _environment().get_template("section.html")
    return [
        (section.title, template.render(blocks=section.blocks, draw=lambda chart: Markup(draw(chart))))
        for section in sections
    ]


def page(run: StoredRun, findings: Rendered, links: Sequence[tuple[str, str]], root: str) -> str:
    """``links`` (label, address) lead to other pages, and ``root`` from this one to the reports folder."""
    sections = [*findings, *render([lineage.section(run)], str)]
    title = {
        "comparison": f"Comparison of {run.name.replace('..', ' and ', 1)}",
        "monitor": f"The news since round {run.name.partition('@')[0]}",
        "evaluation": KINDS["evaluation"] + (", in sample" if run.lineage.get("in_sample") else ""),
    }.get(run.kind, f"{KINDS[run.kind]} {run.name}")
    return legible(
        _environment()
        .get_template("page.html")
        .render(
            run=run,
            project=run.lineage["project"],
            title=title,
            sections=[(name, Markup(html)) for name, html in sections],
            links=links,
            root=root,
        )
    )


def index(project: str, groups: Sequence[tuple[str, Sequence[dict[str, Any]]]]) -> str:
    return legible(
        _environment().get_template("index.html").render(project=project, title="Reports", groups=groups)
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "columns": _columns}
    return environment


def _columns(table: Table) -> list[dict[str, Any]]:
    """Each column's heading lines, CSS class and cells. A column of text with nothing in it is left out."""
    columns = []
    for label, values in table.data.items():
        name = str(label)
        digits = table.digits if isinstance(table.digits, int) else table.digits.get(name, 2)
        quarter = re.fullmatch(r"(\d{4})(Q[1-4])", name)
        labelled = re.fullmatch(r"(\d{4}Q[1-4]) (.+)", name)
        numeric = values.dtype.kind in "iuf"
        shaded = quarter and table.forecast_from and name >= table.forecast_from
        cells = [_cell(value, digits + (row in table.finer)) for row, value in enumerate(values.tolist())]
        style = "number" if numeric else "short" if max(map(len, cells), default=0) <= 18 else "words"
        heading = found.groups() if (found := quarter or labelled) else [name]
        if any(cells) or numeric:
            columns.append(
                {"heading": heading, "style": f"{style} ahead" if shaded else style, "cells": cells}
            )
    return columns


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    if isinstance(value, float):
        return number(value, digits)
    return "" if pd.isna(value) else str(value)
