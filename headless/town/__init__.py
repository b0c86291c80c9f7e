"""What the server knows of a map: its text, ground, signals and spawn points."""
