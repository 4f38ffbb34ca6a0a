"""The conditional methods ewma, garch-normal and garch-evt, and the bootstrap built on GARCH.

docs/methods/volatility.md states the models.
"""
