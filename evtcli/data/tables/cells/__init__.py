"""Single cells and headers: the parsing of numbers and dates, and what a header means."""
