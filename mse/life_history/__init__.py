"""Stocks that are written by hand, from growth, maturity, mortality and a few more facts."""
