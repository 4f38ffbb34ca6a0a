"""Models of the next period, given the latest volatility."""
