"""The model that mirrors a stock's accepted assessment."""
