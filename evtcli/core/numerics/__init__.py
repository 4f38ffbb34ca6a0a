"""Numerical tools that know nothing of losses."""
