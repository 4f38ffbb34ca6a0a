"""Value at risk and expected shortfall by each method, as rows of a table."""
