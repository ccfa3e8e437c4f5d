"""Roundcast: a central bank's forecasting round, from raw releases to the report.

The names below are the whole public Python interface. They load on first use, so importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .disk import source_hash  # noqa: F401 (it must see the source before any more of that is loaded)
from .messages.errors import InputError, RoundcastError

if TYPE_CHECKING:
    from .models.density import Density
    from .models.known import Known
    from .notebook import compare, load_model, open_project

__all__ = ["Density", "InputError", "Known", "RoundcastError", "compare", "load_model", "open_project"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'roundcast' has no attribute '{name}'")
    module = {"Density": ".models.density", "Known": ".models.known"}.get(name, ".notebook")
    return getattr(import_module(module, __name__), name)
