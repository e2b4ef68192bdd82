"""Length frequencies, and their modes."""
