"""The reference board: ST's NUCLEO-WB55, a Cortex-M4 at 64 MHz."""
