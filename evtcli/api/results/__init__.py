"""What the library's functions return."""
