"""From length frequencies to the mean lengths of age groups."""
