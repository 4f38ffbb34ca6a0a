"""Exchange rates: the faults of their quotes, and the conversion of prices to a base currency."""
