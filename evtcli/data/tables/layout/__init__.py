"""Table layout: which rows and columns of a grid hold dates, symbols and values."""
