"""All that is about one stock: the printed tables, the archive, and the studies of the report."""
