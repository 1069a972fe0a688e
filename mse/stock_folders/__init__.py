"""Stock folders: reading, checking, changing, describing and writing them."""
