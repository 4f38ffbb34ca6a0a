"""Settings and a series become what a command answers."""
