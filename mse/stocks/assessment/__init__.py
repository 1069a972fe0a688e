"""The accepted assessment that a stock was imported from: its structure, parameters and data."""
