"""Fish whose ages were read."""
