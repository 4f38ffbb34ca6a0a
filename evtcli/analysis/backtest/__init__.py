"""Out-of-sample forecasts, their statistical tests and the verdict on them."""
