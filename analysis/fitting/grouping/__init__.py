"""Fits with groups: each apart, or all drawn from one distribution."""
