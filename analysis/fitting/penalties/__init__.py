"""Priors, smoothing and random effects, all as densities on parameters."""
