"""A file for each subject: its tables, which the commands print too, and its figures."""
