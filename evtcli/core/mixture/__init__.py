"""The dynamic Weibull–GPD mixture (Frigessi, Haug and Rue, 2002); see docs/methods/mixture.md."""
