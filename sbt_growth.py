"""Import this first where a file or folder of your own, called ``analysis``, hides the package.

It moves the folders that hold such a thing to the end of the search path. Parallel workers inherit
that order.
"""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

_OURS = Path(__file__).resolve().with_name("analysis") / "__init__.py"


def _is_other(origin: str | None) -> bool:
    return origin is not None and Path(origin).resolve() != _OURS


if _is_other(other := getattr(sys.modules.get("analysis"), "__file__", None)):
    raise ImportError(f"{other} was imported as analysis; restart, and import sbt_growth first")
sys.path.sort(
    key=lambda folder: _is_other(
        getattr(PathFinder.find_spec("analysis", [folder]), "origin", None)
    )
)


def main() -> int:
    """The ``sbt-growth`` command."""
    from analysis.cli.main import main

    return main()


if __name__ == "__main__":
    sys.exit(main())
