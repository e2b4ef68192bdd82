"""Finding the lowest point of a model."""
