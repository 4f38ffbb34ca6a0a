"""Bytes become columns, and columns become raw series."""
