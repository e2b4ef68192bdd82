"""An old import path, which downloaded chapters use."""

# ruff: noqa: F401
from analysis.inference.release_ages import ReleaseAges, release_ages
