"""Checked data, and the density of each observation under any curve."""
