"""Documents, whatever they say: their parts and plain words, written as HTML or Word."""
