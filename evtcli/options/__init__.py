"""The table of options, from which the commands, study files and library are built.

Nothing here imports numpy, so that `--help` stays quick.
"""
