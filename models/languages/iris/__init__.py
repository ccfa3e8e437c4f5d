"""Models in the language of IRIS and IrisPie: the preparser, then blocks, then equations."""

from ...structural.model import StructuralModel
from ..calibration import Calibration
from ..files import Files, folder_of, joined
from ..matlab.machine import Machine
from ..source import Fault
from .blocks import read_blocks
from .functions import FUNCTIONS
from .preparser import preparse
from .reader import build_model


def read(files: Files, name: str, title: str, calibration: Calibration) -> StructuralModel:
    """With the other files that the calibration's script loads together with this one."""
    machine, together = Machine(files, folder_of(name), FUNCTIONS), calibration.loading.files
    names = [name if file == joined("", name) else file for file in together or [name]]
    preparsed = preparse(machine, names, name, title, calibration.values)
    try:
        return build_model(read_blocks(preparsed.source.text), preparsed, machine, calibration)
    except Fault as fault:
        raise preparsed.source.error(fault) from None
