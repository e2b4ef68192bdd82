"""A report on a fit: its page, its tables and its notebook."""
