"""A stock as arrays: its biology, gears, data and history, and the keys that describe them."""
