"""An old import path, which downloaded chapters use."""

# ruff: noqa: F401
from analysis.bluefin.modes import (
    ANCHOR_AGE,
    ANCHOR_LENGTH,
    LAST_DECADE,
    find_bluefin_modes,
    guide_from_tags,
    sources_with_decades,
)
