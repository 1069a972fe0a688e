"""The compiled side of a tape."""
