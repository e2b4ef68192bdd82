"""The bluefin data: printed tables, the archive of raw records, and its generator."""
