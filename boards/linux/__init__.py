"""A Raspberry Pi or the like, under CPython, for models too big for a microcontroller."""
