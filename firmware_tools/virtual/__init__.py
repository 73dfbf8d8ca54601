"""The three virtual units."""
