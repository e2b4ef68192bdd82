"""Studies that one chapter each runs. Import them from ``analysis.book``."""
