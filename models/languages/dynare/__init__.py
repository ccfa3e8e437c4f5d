"""Models in Dynare's language: macros, then statements, then the grammar, then the symbolic form."""

from ...structural.model import StructuralModel
from ..calibration import Calibration
from ..files import Files
from .macros import expand_macros
from .reader import build_model


def read(files: Files, name: str, title: str, calibration: Calibration) -> StructuralModel:
    return build_model(expand_macros(files, name, title), files, name, calibration)
