"""Simulation studies that a chapter and a benchmark share."""
