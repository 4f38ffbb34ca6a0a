"""The dynamic Weibull–GPD mixture."""
