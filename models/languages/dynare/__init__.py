"""Linear models in Dynare's language: macros, then statements, then the grammar, then numbers."""

import os
from collections.abc import Mapping
from pathlib import Path

from ....errors import InputError
from ....textfiles import read_text
from ...structural.model import LinearModel
from .macros import expand_macros
from .matlab import refuse_calibration_in
from .reader import build_model
from .source import Source

__all__ = ["expand", "parse_model", "read_model"]


def read_model(path: Path, parameters: Mapping[str, float] | None = None) -> LinearModel:
    """The model in a file. Each of ``parameters`` replaces that parameter's assignments."""
    return build_model(_load(path), parameters or {})


def expand(path: Path) -> str:
    """The file as self-contained text for ``parse_model``, with macros and includes resolved."""
    return _load(path).text


def parse_model(text: str, source: str, parameters: Mapping[str, float] | None = None) -> LinearModel:
    """The model in some text, which messages call ``source``."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return build_model(expand_macros(text, source, None), parameters or {})


def _load(path: Path) -> Source:
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such model file. Check the path.")
    refuse_calibration_in(path.with_name(f"{path.stem}_steadystate.m"))
    return expand_macros(read_text(path), path.name, path.parent)
