"""A statistical catch-at-age assessment, fast enough to refit in every trial."""
