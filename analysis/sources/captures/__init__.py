"""Animals measured many times."""
