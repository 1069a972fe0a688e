"""Keys of a scenario that are accepted, but have no effect on it."""
