"""Finding the keys of a scenario that are accepted, but have no effect, part by part."""
