"""The integer front end: its description, and a numpy twin of `edge.frontend`."""
