"""The ``sbt-growth`` command."""
