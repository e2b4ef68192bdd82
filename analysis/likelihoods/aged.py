"""An old import path, which downloaded chapters use."""

# ruff: noqa: F401
from analysis import AgedLengths, Modes, Otoliths
from analysis.sources.aged import age_from_bands
