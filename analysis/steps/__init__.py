"""The steps of running a plan: reading its files, fitting, and finding further results."""
