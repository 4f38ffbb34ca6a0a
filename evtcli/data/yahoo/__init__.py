"""Tickers: the download and the cache."""
