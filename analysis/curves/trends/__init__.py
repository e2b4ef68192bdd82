"""Growth rates that change with the date."""
