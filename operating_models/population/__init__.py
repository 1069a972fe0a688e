"""The true stock: recruitment, competition, its state each year, and its benchmarks."""
