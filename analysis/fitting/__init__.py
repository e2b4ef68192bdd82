"""From a model to a fit, and what a fit predicts."""
