"""One folder a board, and the sensor drivers. Runs on the unit."""
