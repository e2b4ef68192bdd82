"""An old import path, which downloaded chapters use."""

# ruff: noqa: F401
from analysis.bluefin.published import decade_parameters, published
