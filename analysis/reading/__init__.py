"""From the files that scientists keep to checked sources of data."""
