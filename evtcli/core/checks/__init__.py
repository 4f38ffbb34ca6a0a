"""Tests of VaR and ES forecasts, tests of fit and diagnostics; see docs/methods/backtests.md."""
