"""Everything that a report computes."""
