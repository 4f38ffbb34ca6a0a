"""Options, output formats and exit codes."""
