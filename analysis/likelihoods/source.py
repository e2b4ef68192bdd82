"""An old import path, which downloaded chapters use."""

# ruff: noqa: F401
from analysis import Source
from analysis.sources.likelihood import ClosedForm, Likelihood, Scored
