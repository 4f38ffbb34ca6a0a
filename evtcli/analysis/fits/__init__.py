"""Extreme-value models fitted to one series: GEV, GPD, tail index and mixture."""
