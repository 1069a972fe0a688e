"""Stocks, studies and helpers that many tests share."""
