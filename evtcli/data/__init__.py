"""A file, standard input or a ticker becomes one loss series."""
