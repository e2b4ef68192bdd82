"""Choosing among curves, or weighing them together."""
