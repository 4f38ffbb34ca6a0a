"""Analyses of a book: contributions, stress tests and the comparison with a benchmark."""
