"""Building the book, and the helpers that its chapters share."""
