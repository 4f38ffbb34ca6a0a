"""The table of options, from which the commands, study files and library are built."""
