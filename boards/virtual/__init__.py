"""The board of the three virtual units, whose sensors replay a recording."""
