"""Standard errors and confidence intervals; see docs/methods/intervals.md."""
