"""Fish growth from tags, otoliths and length frequencies, in one likelihood.

The names in ``__all__`` are the public interface, and ``__init__.pyi`` declares them. Everything
else is internal and may change.
"""

from importlib import import_module
from typing import Any

from analysis.declared import HOMES

__all__ = sorted(HOMES)


def __getattr__(name: str) -> Any:
    """Each name is imported when first used, so that the command line starts at once."""
    if name not in HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
