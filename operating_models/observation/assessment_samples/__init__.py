"""Compositions and mean sizes in the projection, in the form of a stock's accepted assessment."""
