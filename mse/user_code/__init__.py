"""Users' own Python: running it, and knowing when it has changed."""
