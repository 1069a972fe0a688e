"""The model for a stock that does not carry an accepted assessment."""
