"""The integrated catch-at-age model: an assessment's structure, turned into a likelihood."""
