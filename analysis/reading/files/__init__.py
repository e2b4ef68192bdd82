"""From bytes to a table of text, whatever the container."""
