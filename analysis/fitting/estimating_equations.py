"""An old import path, which downloaded chapters use."""

# ruff: noqa: F401
from analysis.studies.estimating_equations import (
    Solution,
    estimating_equations,
    solve_estimating_equations,
)
