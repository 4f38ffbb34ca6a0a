"""ES contributions, tail dependence, shocks and drawdowns; see docs/methods/portfolios.md."""
