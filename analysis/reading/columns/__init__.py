"""Which column holds what, and what its values mean."""
