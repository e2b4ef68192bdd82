"""Old import paths of ``analysis.sources``."""
