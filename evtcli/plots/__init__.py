"""Plots of results, all drawn by matplotlib. Nothing is estimated here.

A drawing function takes matplotlib axes and the data to show. `reports` binds the data and wraps
it in a `Panel`, and `render` turns panels into figures and files. matplotlib is imported only
when something is drawn.
"""
