"""One folder a board, and the sensor drivers. Runs on the unit."""

from edge import heap

heap.pack()  # before a board imports anything else
