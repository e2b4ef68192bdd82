"""Fish measured at release and at recapture."""
