"""Checks on a fit, and on the data behind it."""
