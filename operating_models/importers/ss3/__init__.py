"""Stock Synthesis output, read into a stock."""
