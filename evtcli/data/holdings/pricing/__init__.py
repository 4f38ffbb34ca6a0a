"""From the lines of a holdings file to positions with prices and values."""
