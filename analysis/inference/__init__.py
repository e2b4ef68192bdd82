"""Judging a fit: its errors, its rivals and its data."""
