"""Headline inflation by component: the price tree, its equations, and the split of a projection."""

from .equations import Estimates, estimate
from .forecasts import BottomUp, bottom_up
from .options import Component, Determinant
from .tables import Split, split
from .tree import PriceTree

__all__ = [
    "BottomUp",
    "Component",
    "Determinant",
    "Estimates",
    "PriceTree",
    "Split",
    "bottom_up",
    "estimate",
    "split",
]
