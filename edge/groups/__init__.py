"""The handlers of each SMP group. `handlers()` maps a command to its (read, write) pair."""
