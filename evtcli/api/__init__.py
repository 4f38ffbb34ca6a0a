"""The library. The command line parses options, calls it, prints and sets the exit status."""
