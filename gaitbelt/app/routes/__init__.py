"""What the pages ask of the server, a file for each concern."""
