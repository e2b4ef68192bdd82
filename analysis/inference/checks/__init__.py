"""Whether the data support a fit."""
