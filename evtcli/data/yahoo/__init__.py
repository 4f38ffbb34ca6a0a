"""Prices for tickers: the download from Yahoo Finance, and the cache of it."""
