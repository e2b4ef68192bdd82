"""Whether the data support a fit, and what to do if they do not."""
