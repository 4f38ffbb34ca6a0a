"""Turns a source, such as a file, standard input or a ticker, into a series of losses."""
