"""Old import paths of ``analysis.inference``."""
