"""Maximum likelihood: models, the optimiser, fits and what can be done with a fit."""
