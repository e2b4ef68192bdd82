"""Draws the synthetic archive in ``data/synthetic``. Import it as ``analysis.archive``."""
