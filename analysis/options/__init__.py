"""The options of an analysis, and the plan that holds them. Nothing slow is imported here."""
