"""An old import path, which downloaded chapters use."""

# ruff: noqa: F401
from analysis.bluefin.records import FILES, SEASON_START, SUFFIXES, Archive, decade_of, season_of
