"""From an int8 model to a running unit: compile, sign, flash, profile, virtual units."""
