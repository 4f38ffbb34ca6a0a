"""The analyses behind the commands: each turns a loss series and settings into a result."""
