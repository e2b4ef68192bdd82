"""The names through which the build and a running chapter talk to each other."""

NOTE = "sbt_growth"  # in the metadata of an output
FULL_VARIABLE, DATA_VARIABLE = "SBT_GROWTH_FULL", "SBT_GROWTH_DATA"
SCRATCH_VARIABLE = "SBT_GROWTH_SCRATCH"
