"""A plan that has been run, and the files that it writes."""
