"""Named rules that decide which records are fit for a study of growth."""
