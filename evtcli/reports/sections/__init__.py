"""The content of the output, with one module for each subject.

A module that serves a command has two functions of a loss series and a result: `tables` gives
the blocks that the command prints, and `panels` gives the plots that `--plot` draws. A report
reuses the same tables and plots.
"""
