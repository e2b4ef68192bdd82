"""``python -m analysis`` is the ``sbt-growth`` command."""

from analysis.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
