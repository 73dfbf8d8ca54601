"""From recordings to an int8 model. Only training itself needs the `train` extra."""
