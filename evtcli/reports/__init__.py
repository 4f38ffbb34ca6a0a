"""Presentation of results.

The modules in `sections` turn results into the blocks of one document model (`document`), which
`terminal` renders as text and `pages` as HTML or PDF. `formats` writes JSON and CSV.
"""
