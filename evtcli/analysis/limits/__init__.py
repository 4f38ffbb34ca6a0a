"""Limits: pure checks of the figures that a command displays."""
