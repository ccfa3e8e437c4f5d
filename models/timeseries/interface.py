"""What every model of the suite takes and gives: data known at an origin in, a density out."""

from typing import Protocol

import numpy as np

from ..density import Density
from ..known import Known


class Forecaster(Protocol):
    """A model of the suite. A user's own model needs only this method."""

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        """The target's quarterly rate for ``horizon`` quarters from ``known.origin``, drawing only from ``rng``."""
