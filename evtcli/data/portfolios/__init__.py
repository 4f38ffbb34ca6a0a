"""Combines several series into one portfolio, by --weights or by a file of holdings."""
