"""An old import path, which downloaded chapters use."""

# ruff: noqa: F401
from analysis.inference.readings import Agreement, compare_readings, symmetry_test
